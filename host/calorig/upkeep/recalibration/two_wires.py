"""The second calibration: the resistors as a two-wire meter sees them, and how well the relays repeat."""

import math
import statistics
from typing import TYPE_CHECKING

from calorig.archive import Archive
from calorig.dialogue import Operator, Question, UnansweredError, ask_until_valid
from calorig.domain.calibration import Calibration, TwoWirePoint
from calorig.domain.messages import input_error
from calorig.lab.study import Section
from calorig.support.errors import InputError
from calorig.support.plot import BLUE, ORANGE, Plot
from calorig.unit import Unit
from calorig.upkeep.recalibration import plausibility
from calorig.upkeep.recalibration.as_found import AsFound
from calorig.upkeep.recalibration.multimeter import Multimeter
from calorig.upkeep.recalibration.procedure import Recalibration
from calorig.upkeep.recalibration.state import Resistor, Scatter, Stated, resistors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLOSINGS = 10  # gives a standard deviation to about a quarter of itself
_GOOD_REPEATABILITY_OHM = 0.002  # with which a Pt500 meter's U stays within MPE/5 at 3.3 K
_COARSEST_DISPLAY_OHM = 0.001  # taken for a display on which every closing looked the same


class TwoWireFound(AsFound):
    """The result of a two-wire calibration.

    `points` is empty: the four-wire values stay, and only they show a drift.
    """

    def conclusion(self) -> str:
        return "This holds only for the leads that were measured. Keep them with the unit, each on its own terminal."

    def sections(self) -> list[Section]:
        second, last = self.calibration.two_wire, self.last.on_two_wires()
        assert second
        rows = []
        for resistor in resistors(self.calibration):
            four_ohm, path_mohm = resistor.ohm(self.calibration), _path_mohm(self.calibration, resistor)
            row = [f"{resistor.point} t{resistor.side}", f"{four_ohm:.5f}", f"{four_ohm + path_mohm / 1e3:.5f}"]
            rows.append([*row, f"{path_mohm:.1f}", f"{_path_mohm(self.last, resistor):.1f}" if last else "-"])
        facts = [
            ("Calibrated", str(second.calibrated)),
            ("Reference", second.reference or "not stated"),
            ("Repeatability", f"{second.repeatability_ohm * 1e3:.2f} mΩ, as a standard deviation"),
            ("Closings in each value", str(second.closings)),
        ]
        headings = ["Point", "Four wires Ω", "Two wires Ω", "Added mΩ", "Last time mΩ"]
        return [Section("At the ends of the two-wire leads", headings, rows, facts=facts)]

    def plot(self) -> Plot:
        return Plot(self._paint, self.title, simulated=self.simulated)

    def _paint(self, figure: "Figure") -> None:
        axes, numbers = figure.subplots(), range(1, len(self.calibration.points) + 1)
        for side, colour in ((1, BLUE), (2, ORANGE)):
            paths_mohm = [_path_mohm(self.calibration, Resistor(number, side)) for number in numbers]
            axes.plot(numbers, paths_mohm, "o", color=colour, label=f"t{side}")
        axes.set(xlabel="point", xticks=numbers, ylabel="added on two wires, mΩ")
        axes.legend()


class TwoWireCalibration(Recalibration):
    """The calibration at the ends of the two-wire leads.

    Its further questions are `repeatability_mohm` and `closings.N.r1_ohm` or `.r2_ohm`.
    """

    _KEYS = ("reference", "calibrated", "board_c", "u_ppm", "correlation")  # the others are the four-wire calibration's
    _HOW_TO_CONNECT = "Measure with four wires on one fixed range, at the far ends of the two-wire leads."

    def __init__(
        self,
        unit: Unit,
        archive: Archive,
        operator: Operator,
        multimeter: Multimeter | None = None,
        stated: Stated | None = None,
        accept_jumps: bool = False,
        repeatability_mohm: float | str | None = None,
    ) -> None:
        super().__init__(unit, archive, operator, multimeter, stated, accept_jumps)
        self._state.wires = 2
        self._state.scatter = Scatter.parse({"repeatability_mohm": repeatability_mohm}, "Options")
        self._closings: dict[Resistor, tuple[float, ...]] = {}

    def measure(self) -> None:
        super().measure()
        if self._state.scatter.repeatability_mohm is None:
            with self._letting_go_afterwards():
                if self._multimeter:
                    self._read(self._multimeter, resistors(self.old))
                else:
                    self._ask_repeatability()

    def compare(self) -> AsFound:
        new = self._calibration()
        assert new.two_wire
        warnings = []
        if not (on_two_wires := new.on_two_wires()) or not on_two_wires.has_budget:
            warnings.append("Without uncertainty, drift and temperature coefficient, runs fall back on the declared U.")
        if new.two_wire.repeatability_ohm > _GOOD_REPEATABILITY_OHM:
            warnings.append(
                f"The relays repeat only within {new.two_wire.repeatability_ohm * 1e3:.1f} mΩ. Above "
                f"{_GOOD_REPEATABILITY_OHM * 1e3:g} mΩ, a two-wire meter's U may exceed MPE/5."
            )
        title, simulated = f"Unit {new.serial}, on two wires", self.unit.simulated
        return self._with_remarks(
            TwoWireFound(
                title=title, simulated=simulated, warnings=tuple(warnings), points=(), last=self.old, calibration=new
            )
        )

    def _calibration(self) -> Calibration:
        state, stated = self._state, self._state.stated
        if state.missing() or state.scatter.repeatability_mohm is None or stated.calibrated is None:
            raise InputError("The two-wire calibration is not whole yet.", advice="Measure and describe it first.")
        rows = [state.row(number) for number in range(1, len(self.old.points) + 1)]
        second = {
            "calibrated": stated.calibrated,
            "reference": stated.reference or "",
            "board_c": stated.board_c,
            "repeatability_ohm": max(state.scatter.repeatability_mohm / 1e3, 1e-6),
            "closings": state.scatter.closings,
            "points": [{key: row[key] for key in TwoWirePoint.model_fields if row[key] is not None} for row in rows],
        }
        new = Calibration.parse(self.old.model_dump() | {"two_wire": second}, "Nothing was stored")
        return Calibration.from_core(new.to_core())  # as the unit rounds

    def _single_readings(self) -> dict[Resistor, tuple[float, ...]]:
        return self._state.readings | self._closings

    def _doubt(self, resistor: Resistor, ohm: float, written: bool) -> plausibility.Doubt | None:
        state = self._state
        paths_ohm = [state.ohm(other) - other.ohm(self.old) for other in state.readings if other != resistor]
        return plausibility.doubt_on_two_wires(
            self.old, resistor, ohm, statistics.median(paths_ohm) if paths_ohm else None
        )

    def _read(self, multimeter: Multimeter, wanted: list[Resistor]) -> None:
        """Each relay is closed several times. The worst one's scatter stands for all, since any may be in a run."""
        self._prepare(multimeter)
        for number, resistor in enumerate(sorted(wanted, key=lambda one: one.side), 1):
            self._announce(resistor, number, len(wanted))
            readings = []
            for _ in range(CLOSINGS):
                self.unit.select(0, 1)
                readings.append(self._reading(multimeter, resistor))
            self._closings[resistor] = tuple(readings)
            self._take(resistor, statistics.fmean(readings), now=True)
            self._say(
                f"{resistor}: {statistics.fmean(readings):.5f} Ω, scatter {statistics.stdev(readings) * 1e3:.2f} mΩ"
            )
        if len(self._closings) == len(resistors(self.old)):
            self._keep_scatter(max(map(statistics.stdev, self._closings.values())), CLOSINGS)

    def _ask_repeatability(self) -> None:
        words = (
            f"The relays' repeatability, as a standard deviation in mΩ [measure it now, with {2 * CLOSINGS} readings]:"
        )
        try:
            stated = ask_until_valid(self._operator, Question("repeatability_mohm", words), _scatter)
            if stated.repeatability_mohm is None:
                self._type_closings()
            else:
                self._keep_scatter(stated.repeatability_mohm / 1e3, self._state.scatter.closings)
        except UnansweredError:
            raise input_error("repeatability-needed") from None

    def _type_closings(self) -> None:
        """At the point with the least ΔΘ, where a contact costs most."""
        gaps_ohm = [abs(point.r1_ohm - point.r2_ohm) for point in self.old.points]
        number = gaps_ohm.index(min(gaps_ohm)) + 1
        scatters_ohm = []
        for resistor in (Resistor(number, 1), Resistor(number, 2)):
            self._say(f"Leave the ohmmeter on t{resistor.side}'s lead. The relay opens and closes before each reading.")
            readings = self._closings[resistor] = tuple(self._type_closing(resistor, n) for n in range(1, CLOSINGS + 1))
            scatters_ohm.append(statistics.stdev(readings) or _COARSEST_DISPLAY_OHM / math.sqrt(12))
        self._keep_scatter(max(scatters_ohm), self._state.scatter.closings)

    def _type_closing(self, resistor: Resistor, closing: int) -> float:
        self.unit.select(0, 1)
        self._connect(resistor.point)
        key = f"closings.{resistor.point}.r{resistor.side}_ohm"
        return self._typed_ohm(resistor, key, f"{resistor}, closing {closing} of {CLOSINGS}", hold=True)

    def _keep_scatter(self, repeatability_ohm: float, closings: int) -> None:
        """A stated one counts only where it is worse than the measured one."""
        mohm = max(round(repeatability_ohm * 1e3, 3), self._state.scatter.repeatability_mohm or 0.001)
        self._state.scatter = Scatter.parse({"repeatability_mohm": mohm, "closings": closings}, "The relays")
        self._save()


def _scatter(text: str) -> Scatter:
    number = text.removesuffix("mΩ").removesuffix("mohm").strip()
    return Scatter.parse_answer("repeatability_mohm", number or None, "That cannot be used")


def _path_mohm(calibration: Calibration, resistor: Resistor) -> float:
    on_two_wires = calibration.on_two_wires()
    assert on_two_wires
    return (resistor.ohm(on_two_wires) - resistor.ohm(calibration)) * 1e3
