"""The order of an on-site test, and how each way of ending reaches the LEDs and the log."""

import os

from calorig_core import calibration, verdict
from calorig_core.fault import Fault
from calorig_core.onsite_log import ABORTED, SLOTS, TEMPERATURES, Entry, Result
from calorig_core.onsite_profile import OnsiteProfile
from calorig_fw import panel
from calorig_fw.attendant import Attendant, Stopped
from calorig_fw.board import platform
from calorig_fw.onsite_equipment import OnsiteEquipment
from calorig_fw.onsite_meter import OnsiteMeter
from calorig_fw.onsite_point import OnsitePoints

_LAMPS = {verdict.PASS: panel.PASS, verdict.FAIL: panel.FAIL, TEMPERATURES: panel.POINT}
_UNREADABLE = ("silent", "only-echo", "bad-frame", "wrong-unit", "wrong-meter")


def _is_widest(record: calibration.Calibration, numbers: list[int], number: int) -> bool:
    """Whether none of these points has the same use and a greater ΔΘ. The billing register is checked there."""
    differences_uohm = [point.r1_uohm - point.r2_uohm for point in record.points]
    tested_uohm = [differences_uohm[each - 1] for each in numbers] + [0]
    return differences_uohm[number - 1] in (max(tested_uohm), min(tested_uohm))


class OnsiteTest:
    def __init__(self, attendant: Attendant) -> None:
        self._attendant = attendant
        self._board = attendant.board
        self._log = attendant.board.storage.log()
        self._entry = Entry(0, os.urandom(4), platform() != "rp2")
        self._done = 0

    def run(self) -> bool:
        """Returns whether the meter could not be read at all."""
        entry = self._entry
        try:
            self._measure_all()
        except Fault as fault:
            self._cut_short(verdict.UNDECIDED, fault.code)
        except Stopped:
            self._cut_short(ABORTED, "stopped")
        else:
            self._conclude()
        return not entry.results and entry.reason in _UNREADABLE

    def _measure_all(self) -> None:
        entry, storage = self._entry, self._board.storage
        entry.number = self._log.next_number()
        self._attendant.open_slot = entry.number % SLOTS
        record = calibration.decode(storage.calibration.load())
        entry.unit_serial, entry.calibrated = record.serial, record.date
        profile = OnsiteProfile(storage.onsite_profile.load())
        record, profile.contact_nk = profile.wired(record)
        entry.pulses = profile.pulse_ul > 0
        meter = OnsiteMeter(self._attendant, profile)
        entry.meter_serial = meter.logged_serial()
        config_no = meter.configuration()
        kind = profile.setting("kind", config_no)
        equipment = OnsiteEquipment(self._attendant, meter, profile.command)
        points = OnsitePoints(equipment, profile, config_no, self._log, entry)
        numbers = profile.numbers(record, kind)
        entry.results = [Result(number) for number in numbers]
        if not entry.results:
            raise Fault("no-points")
        try:
            storage.count_run()
        except Fault:
            pass  # a lost count is no reason not to test
        for result in entry.results:
            self._log.store(entry)
            lamps = self._lamps(self._done)
            lamps[result.point] = panel.BUSY
            self._board.panel.show(lamps)
            points.test(record, result)
            self._done += 1
            can_pass = all(one.verdict == verdict.PASS for one in entry.results[: self._done])
            if can_pass and _is_widest(record, numbers, result.point):
                points.check_billing()
        if meter.logged_serial() != entry.meter_serial:
            raise Fault("swapped")
        points.check_at_end()
        if all(result.verdict == verdict.PASS for result in entry.results) and not points.billing_is_proven():
            raise Fault("billing-unproven")

    def _conclude(self) -> None:
        verdicts = [result.verdict for result in self._entry.results]
        outcome = verdict.overall(verdicts)
        if outcome not in verdicts:  # what kept it from passing is only that a point was not fed
            outcome = TEMPERATURES
        self._end(outcome, self._entry.results[verdicts.index(outcome)].reason)

    def _cut_short(self, outcome: str, reason: str) -> None:
        """The points that are left turn yellow. If it was the last check of the serial that failed, all do."""
        results = self._entry.results
        for result in results[self._done :] or results:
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
            board.panel.show(self._lamps(len(entry.results)))
        else:
            board.panel.show_all(panel.FAULT)

    def _lamps(self, count: int) -> dict[int, int]:
        return {one.point: _LAMPS.get(one.verdict, panel.FAULT) for one in self._entry.results[:count]}
