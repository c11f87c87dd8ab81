"""The core's measurement at a press of the button, and how each way of ending reaches the LEDs and the log."""

import os

from calorig_core.aims import Plan
from calorig_core.conditions import SLOWEST_CYCLE_MS
from calorig_core.decision import FAIL, PASS, UNDECIDED, overall
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, ceiling
from calorig_core.judge import Findings
from calorig_core.measurement import Measurement
from calorig_core.onsite_log import ABORTED, SLOTS, TEMPERATURES, Entry, Result
from calorig_core.samples import FINAL, PROBE, Series
from calorig_fw import panel
from calorig_fw.attendant import Attendant, Stopped
from calorig_fw.board import platform
from calorig_fw.heap import Borrowed
from calorig_fw.onsite_equipment import OnsiteEquipment
from calorig_fw.onsite_meter import OnsiteMeter

_LAMPS = {FAIL: panel.FAIL, TEMPERATURES: panel.POINT}
_UNREADABLE = ("silent", "only-echo", "bad-frame", "wrong-unit", "wrong-meter")
_NO_LAST_READING = _UNREADABLE + ("swapped",)
_NOISE_IN_ONE_READING = 5  # standard deviations


class OnsiteTest:
    """A point that cannot be fed still has its temperatures checked, which is of use on site."""

    def __init__(self, attendant: Attendant) -> None:
        self._attendant = attendant
        self._board = attendant.board
        self._log = attendant.board.storage.log()
        self._entry = Entry(0, os.urandom(4), platform() != "rp2")
        self._results: dict[int, Result] = {}
        self._done: set[int] = set()  # the points whose results stand if the test is cut short
        self._measurement: Measurement | None = None

    def run(self) -> bool:
        """Returns whether the meter could not be read at all."""
        entry = self._entry
        try:
            self._test()
        except Fault as fault:
            self._cut_short(UNDECIDED, fault.code)
        except Stopped:
            self._cut_short(ABORTED, "stopped")
        else:
            self._conclude()
        return not entry.results and entry.reason in _UNREADABLE

    def _test(self) -> None:
        entry, storage = self._entry, self._board.storage
        entry.number = self._log.next_number()
        self._attendant.open_slot = entry.number % SLOTS
        code = Borrowed()
        meter, plan, fed_plan, unfed = self._begin()
        code.give_back()
        self._results = {result.point: result for result in entry.results}
        try:
            storage.count_run()
        except Fault:
            pass  # a lost count is no reason not to test
        self._log.store(entry)

        equipment = OnsiteEquipment(self._attendant, meter, plan, self._on_step)
        try:
            if fed_plan:
                for number in self._measure(Measurement(equipment, fed_plan, meter.shown)):
                    unfed[number] = "no-autointegration"
                entry.after = {name: equipment.last.get(name, value) for name, value in entry.before.items()}
            for number in sorted(unfed):
                self._measurement = None
                looks = Measurement(equipment, plan, meter.shown)
                self._check_temperatures(looks, self._results[number], unfed[number])
            if unfed:
                equipment.check_same_meter()
        except Fault as fault:
            if self._measurement and self._measurement.run[-1].last.rested and fault.code not in _NO_LAST_READING:
                self._read_after(meter, plan)
            raise
        finally:
            for number, (t1_nk, t2_nk) in equipment.temperatures_nk.items():
                point = plan.conditions.points[number]
                self._results[number].offsets_nk = [t1_nk - point.t1_nk, t2_nk - point.t2_nk]

    def _begin(self) -> tuple[OnsiteMeter, Plan, Plan | None, dict[int, str]]:
        self._attendant.turn(0)
        from calorig_fw.onsite_start import begin

        self._attendant.turn(0)
        return begin(self._attendant, self._entry)

    def _read_after(self, meter: OnsiteMeter, plan: Plan) -> None:
        """The utility can credit what a test without a verdict has added, too."""
        try:
            self._entry.after = meter.read(list(self._entry.before), plan.opening().use, False)
        except Fault:
            pass  # the fault that led here matters more

    def _measure(self, measurement: Measurement) -> list[int]:
        """Gives the points that were left when no autointegration came."""
        self._measurement, numbers = measurement, measurement.plan.conditions.numbers
        try:
            measurement.run_to_end()
        except Fault as fault:
            if fault.code != "no-autointegration" or len(Findings(measurement.weigh()).results) == len(numbers):
                raise
        findings = Findings(measurement.weigh())  # working it all out anew would take the watchdog's time
        self._note(findings)
        self._done.update(findings.results)
        self._entry.billing_seen = findings.finished and not findings.unseen
        if findings.finished and findings.verdict != overall([self._results[one].verdict for one in findings.results]):
            raise Fault(findings.fault)  # of the run as a whole
        return [number for number in numbers if number not in findings.results]

    def _on_step(self, step: str, series: Series) -> None:
        measurement = self._measurement
        if measurement and step == "feed" and self._entry.pulses:
            self._entry.added_wh = ceiling(measurement.fed_uj(), UJ_PER_WH)
            self._log.store(self._entry)  # first, so that no power cut can hide what was added
        elif measurement and measurement.evidence and step == "count" and len(series.doses) == 1:
            self._note(Findings(measurement.evidence))  # while the meter is waited for in any case
            self._log.store(self._entry)
            for digest in measurement.evidence.digests[-2:-1]:
                digest.drop_samples()  # to spare the heap
        if series.role == FINAL:  # what the last look finds casts doubt on every point
            self._done.clear()
        else:
            self._done.discard(series.point)
            lamps = dict.fromkeys(self._done, panel.POINT)
            lamps[series.point] = panel.BUSY
            self._board.panel.show(lamps)

    def _note(self, findings: Findings) -> None:
        """A billing register that fails does so at the point where it comes off worst."""
        for number, found in findings.results.items():
            result = self._results[number]
            result.verdict, result.reason = found.verdict, found.fault or "-"
            result.error_ppb, result.accept_limit_ppb = found.error_ppb, found.limits.accept_ppb
            result.uncertainty_ppb = found.limits.uncertainty_ppb
        for use, billing in findings.billing.items():
            result = self._results[billing.point.number]
            if result.verdict == PASS and findings.judge_billing(use) == FAIL:
                result.verdict, result.reason = FAIL, "registers-disagree"
                result.error_ppb, result.accept_limit_ppb = billing.error_ppb, billing.limits.accept_ppb
                result.uncertainty_ppb = billing.limits.uncertainty_ppb
        self._done = {number for number, found in findings.results.items() if found.verdict != UNDECIDED}

    def _check_temperatures(self, looks: Measurement, result: Result, why_unfed: str) -> None:
        """A wrong difference is looked at again, once any meter has had time to settle."""
        plan, reason = looks.plan, why_unfed
        point = plan.conditions.points[result.point]
        allowed_nk = abs(point.delta_nk) * point.mpe_ppb // GIGA + _NOISE_IN_ONE_READING * plan.noise_nk
        for more_ms in (0, SLOWEST_CYCLE_MS) if len(looks.shown) == 2 else ():
            looks.take(Series(PROBE, point.number, plan.aims.settle_ms + plan.cycle_ms + more_ms))
            t1, t2 = [looks.run[-1].start.reading[name] for name in looks.shown]
            if abs(t1.amount - t2.amount - point.delta_nk) <= allowed_nk + t1.step + t2.step:
                result.verdict, reason = TEMPERATURES, why_unfed
                break
            reason = "difference"
        result.reason = reason
        self._done.add(point.number)

    def _conclude(self) -> None:
        verdicts = [result.verdict for result in self._entry.results]
        outcome = overall(verdicts)
        if outcome not in verdicts:  # what kept it from passing is only that a point was not fed
            outcome = TEMPERATURES
        self._end(outcome, self._entry.results[verdicts.index(outcome)].reason)

    def _cut_short(self, outcome: str, reason: str) -> None:
        """The points that are left turn yellow. If none is, or the meter is another, all do."""
        results, self._entry.billing_seen = self._entry.results, False
        left = [result for result in results if result.point not in self._done]
        for result in left if left and reason != "swapped" else results:
            result.verdict, result.reason = outcome, reason
        self._end(outcome, reason)

    def _end(self, outcome: str, reason: str) -> None:
        """A result that is not in the log is not shown."""
        entry, board = self._entry, self._board
        board.make_safe()
        entry.verdict, entry.reason = outcome, reason
        try:
            if entry.number:
                self._log.store(entry)
        except Fault:
            entry.number = 0
        if entry.number and entry.results:
            board.panel.show(self._lamps())
        else:
            board.panel.show_all(panel.FAULT)

    def _lamps(self) -> dict[int, int]:
        """Green says that the register which bills was seen to be right."""
        results = self._entry.results
        bills_rightly = self._entry.billing_seen and all(one.reason != "registers-disagree" for one in results)
        passed = panel.PASS if bills_rightly else panel.POINT | panel.FAULT
        return {one.point: passed if one.verdict == PASS else _LAMPS.get(one.verdict, panel.FAULT) for one in results}
