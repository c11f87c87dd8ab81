"""The core's steps of a point, carried out with a unit on a port."""

from calorig.dialogue import Instruction, Operator
from calorig.domain.evaluation import Setup
from calorig.domain.records import Feed, Reading
from calorig.meters import Meter
from calorig.run.watch import HOLD_S, Watch
from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig_core.fault import Fault
from calorig_core.fixed import UL_PER_L
from calorig_core.point import Bench
from calorig_core.registers import moved

OPERATOR_WAIT_MS = 120_000
_COMMAND_TRIES = 3
_METER_MODES = {"legal": "test", "non-legal": "setup"}


def check_unmoved(earlier: Reading, later: Reading) -> None:
    if names := moved(earlier, later):
        raise BenchError(
            f"The meter's {names[0].removesuffix('_fine')} register changed while the unit fed nothing. The meter was "
            "exchanged or reset, or counts by itself. Leave one meter connected, without its flow sensor.",
            "moved",
        )


class PointBench(Bench):
    """`left` is how earlier points left the meter's registers."""

    def __init__(self, unit: Unit, meter: Meter, watch: Watch, operator: Operator, setup: Setup, feed: Feed) -> None:
        self._unit = unit
        self._meter = meter
        self._watch = watch
        self._operator = operator
        self._setup = setup
        self._feed = feed
        self.left: Reading = {}
        self.step = "settle"
        self.step_began_ms = self.now_ms()

    def now_ms(self) -> int:
        return self._unit.port.now_ms()

    def sleep_ms(self, ms: int) -> None:
        self._watch.sleep_ms(ms)

    def announce(self, step: str) -> None:
        self.step, self.step_began_ms = step, self.now_ms()

    def select(self, number: int) -> None:
        self._unit.select(number, HOLD_S)

    def read(self, names: list[str]) -> Reading:
        reading = self._meter.read(names)
        if missing := [name for name in names if name not in reading]:
            raise BenchError(
                f"The meter stopped sending {', '.join(missing)}. Check that it is still the same meter, "
                "and in the same mode.",
                "no-register",
            )
        return reading

    def feed(self, start: Reading) -> int:
        feed, profile = self._feed, self._setup.profile
        check_unmoved(self.left, start)
        self._watch.tick()
        if feed.pulses:
            self._unit.start_pulses(feed.pulses, self._setup.meter.pulse_input or "", feed.period_us)
            return 0
        working_ms = feed.integrations * profile.integration_ms
        if self._meter.autointegrates:
            self._command(start, working_ms)
            return working_ms
        self._ask_operator(start)
        return working_ms + OPERATOR_WAIT_MS  # the meter chooses its own number of integrations

    def feeding_ms(self) -> int:
        feed = self._feed
        status = self._unit.status()
        if status.point != feed.point:
            raise Fault("no-point")
        if not feed.pulses:
            return 0
        left_ms = (feed.pulses - 1) * feed.period_us // 1000 - (self.now_ms() - self.step_began_ms)
        # The PC's clock and the unit's may differ by a little; a generator that hangs, by more.
        if status.running and left_ms > -5000 - feed.pulses * feed.period_us // 10_000:
            return max(10, left_ms)
        if status.running or not status.sent == status.seen == feed.pulses:
            raise BenchError(
                f"The unit was to send {feed.pulses} pulses, but read back {status.seen} from its output. "
                "Check its pulse output.",
                "pulse-output",
            )
        return 0

    def _command(self, start: Reading, working_ms: int) -> None:
        """An unacknowledged command is sent again only once the meter has shown that it never began."""
        feed, patience_ms = self._feed, working_ms + 2 * self._setup.profile.integration_ms
        for _ in range(_COMMAND_TRIES):
            if self._meter.autointegrate(feed.volume_ul, feed.integrations) or self._moves(start, patience_ms):
                return
        raise self._not_started("The meter does not take the autointegration command.")

    def _ask_operator(self, start: Reading) -> None:
        litres = self._feed.volume_ul / UL_PER_L
        text = f"Point {self._feed.point}: start an autointegration of {litres:g} l on the meter now, once."
        self._operator.show(Instruction(text))
        if not self._moves(start, OPERATOR_WAIT_MS):
            raise self._not_started(
                f"No autointegration was started on the meter within {OPERATOR_WAIT_MS // 1000} s. "
                f"The profile {self._setup.profile.name} has no command for it, so the operator has to start it."
            )

    def _moves(self, start: Reading, within_ms: int) -> bool:
        name = self._setup.counter("volume", start).name
        deadline_ms = self.now_ms() + within_ms
        while True:
            late = self.now_ms() > deadline_ms
            if self.read([name])[name] != start[name]:
                return True
            if late:
                return False
            self.sleep_ms(500)

    def _not_started(self, cause: str) -> BenchError:
        mode = _METER_MODES[self._setup.mode]
        return BenchError(f"{cause} Check that the meter is unlocked and in {mode} mode.", "no-autointegration")
