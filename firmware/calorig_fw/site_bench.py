"""One point of the on-site test: the core's steps, and the same limits and verdict as on the PC."""

from calorig_core import heat, limits, offsets, pulse_input
from calorig_core.calibration import Calibration
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, ceiling
from calorig_core.onsite_log import TEMPERATURES, Entry, Log, Result
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.point import Bench, Task, measure, measured_energy_uj
from calorig_core.registers import Counter, moved
from calorig_fw.site import Site
from calorig_fw.site_meter import SiteMeter

_REGISTERS = ["heat", "cooling", "volume", "heat_fine", "cooling_fine", "volume_fine"]
_OPERATOR_WAIT_MS = 120_000
_COMMAND_TRIES = 3
_TURN_MS = 50


class _UnfedError(Fault):
    """The temperatures were right, and no volume went in."""


class SiteBench(Bench):
    def __init__(
        self, site: Site, meter: SiteMeter, profile: OnsiteProfile, config_no: str, log: Log, entry: Entry
    ) -> None:
        self._site = site
        self._board = site.board
        self._meter = meter
        self._profile = profile
        self._log = log
        self._entry = entry
        self._flow_sensor = profile.setting("flow_sensor", config_no)
        self._input = ""
        if profile.pulse_ul:
            profile.setting("pulse_ul", config_no)
            self._input = profile.setting("pulse_input", config_no)
        self._present = meter.read(_REGISTERS)
        self._volume = self._counter("volume")
        if self._volume.name not in self._present:
            raise Fault("no-register")
        self._given_up = False
        self._left: dict[str, tuple[int, int]] = {}
        self._pulses = self._end_ms = 0

    def test(self, record: Calibration, result: Result) -> None:
        """Fill in the result, or raise a Fault."""
        profile, stored = self._profile, record.points[result.point - 1]
        t1_nk, t2_nk = record.true_nk(stored)
        self._result, self._integrations = result, stored.integrations
        self._task = task = self._planned(result.point, t1_nk, t2_nk)
        self._true_uj = heat.true_energy_uj(task.volume_ul, t1_nk, t2_nk, self._flow_sensor)
        self._mpe = limits.mpe_ppb(t1_nk - t2_nk, profile.delta_min_nk, stored.permissible_ppb)
        result.accept_limit_ppb = limits.accept_limit_ppb(self._mpe, stored.uncertainty_ppb)
        try:
            start, stop = measure(self, task)
        except _UnfedError as unfed:
            self._left = {}  # the key may yet be pressed
            result.verdict, result.reason = TEMPERATURES, unfed.code
            if abs(result.offsets_nk[0] - result.offsets_nk[1]) > self._difference_nk():
                result.verdict, result.reason = limits.UNDECIDED, "difference"
            return
        result.error_ppb = limits.error_ppb(measured_energy_uj(task, start, stop), self._true_uj)
        result.verdict = limits.verdict(result.error_ppb, self._mpe, result.accept_limit_ppb, self._unseen_ppb(start))
        result.reason = "too-coarse" if result.verdict == limits.UNDECIDED else "-"
        self._left.update(stop)
        seen, limit_ppb = task.offsets.summary(), result.accept_limit_ppb
        if offsets.doubt_nk(result.verdict, result.error_ppb, limit_ppb, t1_nk - t2_nk, profile.noise_nk, seen):
            result.verdict, result.reason = limits.UNDECIDED, "difference"

    def now_ms(self) -> int:
        return self._board.clock.now_ms()

    def sleep_ms(self, ms: int) -> None:
        until_ms = self.now_ms() + ms
        while (left_ms := until_ms - self.now_ms()) > 0:
            self._site.turn(min(left_ms, _TURN_MS))

    def select(self, number: int) -> None:
        self._board.relays.select(number)

    def read(self, names: list[str]) -> dict[str, tuple[int, int]]:
        reading = self._meter.read(names)
        if any(name not in reading for name in names):
            raise Fault("no-register")
        if "t1" in reading:
            self._result.offsets_nk = [reading["t1"][0] - self._task.t1_nk, reading["t2"][0] - self._task.t2_nk]
            self._steps_nk = reading["t1"][1] + reading["t2"][1]
        return reading

    def feed(self, start: dict[str, tuple[int, int]]) -> int:
        profile, volume_ul = self._profile, self._task.volume_ul
        if moved(self._left, start):
            raise Fault("swapped")
        try:
            self._check(start)
            command = profile.command_bytes(volume_ul, self._integrations)
        except Fault as fault:
            raise _UnfedError(fault.code)
        working_ms = self._integrations * profile.integration_ms
        if profile.pulse_ul:
            self._task.every_pulse_shows = not self._doubtful_ul(start)
            self._entry.added_wh += ceiling(self._true_uj, UJ_PER_WH)
            self._log.store(self._entry)  # first, so that no power cut can hide what was added
            self._pulses = volume_ul // profile.pulse_ul
            period_us = pulse_input.period_us(self._input, self._pulses, working_ms)
            self._board.pulses.start(self._pulses, self._input, period_us)
            self._end_ms = self.now_ms() + (self._pulses - 1) * period_us // 1000
            return 0
        self._given_up = self._given_up or not (self._order(command, start) if command else self._ask(start))
        if self._given_up:
            raise _UnfedError("no-autointegration")
        return working_ms + (0 if command else _OPERATOR_WAIT_MS)

    def feeding_ms(self) -> int:
        pulses, left_ms = self._board.pulses, self._end_ms - self.now_ms()
        if not self._pulses:
            return 0
        pulses.poll()
        if pulses.running and left_ms > -5000:
            return max(10, left_ms)
        if pulses.running or not pulses.sent == pulses.seen() == self._pulses:
            raise Fault("pulse-output")
        return 0

    def _planned(self, number: int, t1_nk: int, t2_nk: int) -> Task:
        profile, use = self._profile, "heat" if t1_nk > t2_nk else "cooling"
        frozen = () if profile.pulse_ul else tuple([name for name in (use, "volume") if name in self._present])
        energy, volume_ul = self._counter(use), profile.volume_ul(t1_nk - t2_nk)
        return Task(
            number, t1_nk, t2_nk, volume_ul, energy, self._volume, profile.integration_ms, profile.margin_ms, frozen
        )

    def _counter(self, quantity: str) -> Counter:
        if quantity + "_fine" not in self._present:
            return Counter(quantity, self._profile.digits)
        billed = self._profile.pulse_ul and quantity in self._present
        return Counter(quantity + "_fine", self._profile.digits, quantity if billed else None)

    def _check(self, start: dict[str, tuple[int, int]]) -> None:
        """Nothing is fed that could give no verdict, or would move a billing register unasked."""
        task = self._task
        if not self._profile.pulse_ul:
            if not (task.energy.name.endswith("_fine") and self._volume.name.endswith("_fine")):
                raise Fault("no-register")
            if start[task.energy.name][1] < UJ_PER_WH:  # the step of test mode, where an autointegration is billed
                raise Fault("test-mode")
        elif task.volume_ul // self._profile.pulse_ul > pulse_input.MOST_PULSES:
            raise Fault("beyond-command")
        task.energy.check_range(start, self._true_uj)
        self._volume.check_range(start, task.volume_ul)
        if self._result.accept_limit_ppb <= 0:
            raise Fault("too-uncertain")
        if task.volume_ul < 2 * start[self._volume.name][1] or self._unseen_ppb(start) >= self._mpe:
            raise Fault("too-coarse")

    def _unseen_ppb(self, reading: dict[str, tuple[int, int]]) -> int:
        step_uj = reading[self._task.energy.name][1]
        return limits.unseen_ppb(step_uj, self._true_uj, self._doubtful_ul(reading), self._task.volume_ul)

    def _doubtful_ul(self, reading: dict[str, tuple[int, int]]) -> int:
        return limits.doubtful_ul(self._profile.pulse_ul, reading[self._volume.name][1])

    def _difference_nk(self) -> int:
        """How far off one reading of a good meter's t1 - t2 can be."""
        allowed_nk = abs(self._task.t1_nk - self._task.t2_nk) * self._mpe // GIGA
        return allowed_nk + self._steps_nk + 5 * self._profile.noise_nk

    def _order(self, command: bytes, start: dict[str, tuple[int, int]]) -> bool:
        """An unacknowledged command is sent again only once the meter has shown that it never began."""
        patience_ms = (self._integrations + 2) * self._profile.integration_ms
        return any(self._meter.client.order(command) or self._moves(start, patience_ms) for _ in range(_COMMAND_TRIES))

    def _ask(self, start: dict[str, tuple[int, int]]) -> bool:
        self._site.ask(True)
        moved = self._moves(start, _OPERATOR_WAIT_MS)
        self._site.ask(False)
        return moved

    def _moves(self, start: dict[str, tuple[int, int]], within_ms: int) -> bool:
        """The button, which ends the asking, ends this wait too."""
        name, state, deadline_ms = self._volume.name, self._site.state, self.now_ms() + within_ms
        while True:
            late = self.now_ms() > deadline_ms or self._site.state != state
            if self.read([name])[name] != start[name]:
                return True
            if late:
                return False
            self.sleep_ms(500)
