"""One calibration against the one before it."""

from typing import TYPE_CHECKING, Literal

from calorig.domain import physics, uncertainty
from calorig.domain.calibration import Calibration
from calorig.lab.study import Section, Study
from calorig.support.model import Model
from calorig.support.plot import BLUE, GREY, RED, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PairChange(Model):
    """How one point's resistors have changed since the last calibration.

    `energy_pct` is the change of the true energy, and `budget_pct` what the last calibration allowed for it.
    """

    point: int
    last_r1_ohm: float
    last_r2_ohm: float
    r1_ohm: float
    r2_ohm: float
    r1_ppm: float
    r2_ppm: float
    delta_mk: float
    energy_pct: float
    budget_pct: float
    beyond_budget: bool


class AsFound(Study):
    format: Literal[1] = 1
    stored: bool = False
    points: tuple[PairChange, ...]
    last: Calibration
    calibration: Calibration

    def conclusion(self) -> str:
        beyond = ", ".join(str(pair.point) for pair in self.points if pair.beyond_budget)
        if not beyond:
            return "Every pair was found within its budget."
        return f"Found beyond the budget: point {beyond}. The unit's history lists the verdicts that this changes."

    def sections(self) -> list[Section]:
        new, values, pairs = self.calibration, [], []
        for pair, point in zip(self.points, new.points, strict=True):
            for name, last, found, ppm, u_ppm in (
                ("t1", pair.last_r1_ohm, pair.r1_ohm, pair.r1_ppm, point.u1_ppm),
                ("t2", pair.last_r2_ohm, pair.r2_ohm, pair.r2_ppm, point.u2_ppm),
            ):
                figures = [f"{last:.5f}", f"{found:.5f}", f"{ppm:+z.1f}", "-" if u_ppm is None else f"{u_ppm:.1f}"]
                values.append([f"{pair.point} {name}", *figures])
            figures = [f"{pair.delta_mk:+z.1f}", f"{pair.energy_pct:+z.4f}", f"{pair.budget_pct:.4f}"]
            verdict = "BEYOND" if pair.beyond_budget else "within"
            pairs.append([str(pair.point), f"{point.correlation:.2f}", *figures, verdict])
        facts = [
            ("Last calibrated", str(self.last.calibrated)),
            ("Calibrated", str(new.calibrated)),
            ("Due", str(new.due)),
            ("Reference", new.reference or "not stated"),
            ("Board", "not stated" if new.board_c is None else f"{new.board_c:.2f} °C"),
        ]
        return [
            Section("Resistors", ["Point", "Last Ω", "Found Ω", "Change ppm", "u ppm"], values),
            Section(
                "Pairs", ["Point", "Correlation", "ΔΘ mK", "Energy %", "Budget ± %", "As found"], pairs, facts=facts
            ),
        ]

    def plot(self) -> Plot:
        return Plot(self._paint, self.title, simulated=self.simulated)

    def _paint(self, figure: "Figure") -> None:
        axes, numbers = figure.subplots(), [pair.point for pair in self.points]
        budgets = [pair.budget_pct for pair in self.points]
        axes.errorbar(numbers, [0] * len(numbers), budgets, fmt="none", color=GREY, capsize=8, label="budget")
        colours = [RED if pair.beyond_budget else BLUE for pair in self.points]
        axes.scatter(numbers, [pair.energy_pct for pair in self.points], c=colours, zorder=3, label="as found")
        axes.set(xlabel="point", xticks=numbers, ylabel="change of the true energy, %")
        axes.legend()


def compare(old: Calibration, new: Calibration, simulated: bool) -> AsFound:
    warnings = []
    if not new.has_budget:
        warnings.append("Without uncertainty, drift and temperature coefficient, runs fall back on the declared U.")
    elif new.board_c is None:
        warnings.append("Without the board's temperature, each run's U allows for the whole range of the room's.")
    for number, point in enumerate(new.points, 1):
        alone_pct = uncertainty.COVERAGE_FACTOR * own_budget(new, number, 0, None)["calibration"]
        if point.u1_ppm and alone_pct > (fifth_pct := mpe_pct(new, number) / 5):
            warnings.append(
                f"At point {number} the calibration gives U = {alone_pct:.2f} %, above MPE/5 = {fifth_pct:.2f} %. "
                "Use a better reference, or state the pair's correlation if it is known."
            )
    return AsFound(
        title=f"Unit {new.serial}, as found",
        simulated=simulated,
        warnings=tuple(warnings),
        points=tuple(changes(old, new)),
        last=old,
        calibration=new,
    )


def comparable(first: Calibration, second: Calibration, number: int) -> bool:
    """Whether this point is the same pair of resistors in both."""
    if number > min(len(first.points), len(second.points)) or first.sensor != second.sensor:
        return False
    one, other = first.points[number - 1], second.points[number - 1]
    return abs(one.r1_ohm / other.r1_ohm - 1) < 0.04 and abs(one.r2_ohm / other.r2_ohm - 1) < 0.04


def changes(old: Calibration, new: Calibration) -> list[PairChange]:
    """The new calibration's own uncertainty is no part of the budget: a poor one must not excuse a drift."""
    found = []
    years = max(0, (new.calibrated - old.calibrated).days) / 365.25
    for number, (last, point) in enumerate(zip(old.points, new.points, strict=False), 1):
        if not comparable(old, new, number):
            continue
        budget_pct = last.uncertainty_pct
        if old.has_budget:
            budget_pct = uncertainty.expanded(own_budget(old, number, years, new.board_c))
        (old_delta_k, old_energy), (delta_k, energy) = _true(old, number), _true(new, number)
        energy_pct = (energy / old_energy - 1) * 100
        found.append(
            PairChange(
                point=number,
                last_r1_ohm=last.r1_ohm,
                last_r2_ohm=last.r2_ohm,
                r1_ohm=point.r1_ohm,
                r2_ohm=point.r2_ohm,
                r1_ppm=round((point.r1_ohm / last.r1_ohm - 1) * 1e6, 3),
                r2_ppm=round((point.r2_ohm / last.r2_ohm - 1) * 1e6, 3),
                delta_mk=round((delta_k - old_delta_k) * 1e3, 3),
                energy_pct=round(energy_pct, 7),
                budget_pct=round(budget_pct, 7),
                beyond_budget=abs(energy_pct) > budget_pct,
            )
        )
    return found


def own_budget(calibration: Calibration, number: int, years: float, board_c: float | None) -> uncertainty.Budget:
    """The terms of the resistors alone."""
    return uncertainty.of_unit(calibration, number, "inlet", uncertainty.Surroundings(years, board_c, 0, 0))


def mpe_pct(calibration: Calibration, number: int) -> float:
    formula_pct = physics.mpe(_true(calibration, number)[0])
    return min(formula_pct, calibration.points[number - 1].permissible_error_pct or formula_pct)


def _true(calibration: Calibration, number: int) -> tuple[float, float]:
    """The size of ΔΘ, and the energy in a cubic metre."""
    t1_c, t2_c = (t_nk / 1e9 for t_nk in calibration.true_nk(number))
    return abs(t1_c - t2_c), abs(t1_c - t2_c) * physics.heat_coefficient(t1_c, t2_c)
