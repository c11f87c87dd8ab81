"""Published budgets, a fit and a comparison."""

import math
from importlib import resources

from calorig import lab
from calorig.upkeep.validation import published
from calorig.upkeep.validation.result import CaseBuilder

_SECOND_ORDER = "The source adds a second-order term for the angle, without which U is up to 0.03 % lower."
_DRAWN = "The numerical tolerance that the source states for this example."
_ROUNDED_INPUTS = "The report computed from unrounded results, and prints them rounded."
_MISPRINTED = "Erratum: 1.820 is printed, but the report's own table gives 1.036."


def thermocouple(checks: CaseBuilder) -> None:
    found = lab.budget(published.THERMOCOUPLE).results[0]
    checks.figure("u, °C", 0.52, found.u, 2)
    checks.figure("U, °C", 1.04, found.U, 2)
    checks.figure("s of the check standard, °C", 0.011, lab.chart(published.CHECK_STANDARD_C).s, 3)


def torque(checks: CaseBuilder) -> None:
    steps = zip(lab.budget(published.TORQUE).results, published.TORQUE_NM, published.TORQUE_RELATIVE_U, strict=True)
    for number, (found, newton_m, relative) in enumerate(steps, 1):
        checks.figure(f"Load {number}: M, N·m", newton_m, found.value, 5 - math.floor(math.log10(newton_m)))
        ppm, digits = relative * 1e6, -1 - math.floor(math.log10(relative))
        checks.figure(
            f"Load {number}: U/M, ppm", ppm, found.U / found.value * 1e6, digits, round(ppm * 3e-4, 4), _SECOND_ORDER
        )


def gum(checks: CaseBuilder) -> None:
    gauge = lab.budget(published.END_GAUGE).results[0]
    checks.figure("End gauge: length, nm", 50_000_838, gauge.value, 0)
    checks.figure("End gauge: u, nm", 32, gauge.u, 0)
    checks.same("End gauge: whole degrees of freedom", 16, int(gauge.dof or 0))
    checks.figure("End gauge: k for 99 %", 2.92, gauge.k, 2)
    line = lab.fit([celsius - 20 for celsius in published.THERMOMETER_C], published.CORRECTIONS_K)
    checks.figure("Thermometer: intercept, K", -0.1712, line.intercept, 4)
    checks.figure("Thermometer: its u, K", 0.0029, line.u_intercept, 4)
    checks.figure("Thermometer: slope", 0.00218, line.slope, 5)
    checks.figure("Thermometer: its u", 0.00067, line.u_slope, 5)
    checks.figure("Thermometer: their correlation", -0.930, line.correlation, 3)


def monte_carlo(checks: CaseBuilder) -> None:
    drawn = lab.budget(published.FOUR_RECTANGLES, monte_carlo=10**6).results[0].monte_carlo
    assert drawn
    checks.figure("u", 2.00, drawn.u, 2)
    for name, expected, end in zip(("lower", "upper"), (-3.88, 3.88), drawn.symmetric, strict=True):
        checks.figure(f"The {name} end of the 95 % interval", expected, end, 2, 0.05, _DRAWN)


def comparison(checks: CaseBuilder) -> None:
    table = resources.files(__package__).joinpath("dkd-v-11-2.csv").read_bytes()
    for found, (name, printed) in zip(lab.compare(table).points, published.COMPARISON.items(), strict=True):
        reference, expanded, chi2, critical, ens = printed
        checks.figure(f"{name}: reference value", reference, found.reference, 4, 0.0001, _ROUNDED_INPUTS)
        checks.figure(f"{name}: its U", expanded, found.U, 4, 0.0001, _ROUNDED_INPUTS)
        chi2, within, note = (1.036, 0, _MISPRINTED) if name == "50 m/s" else (chi2, 0.1, _ROUNDED_INPUTS)
        checks.figure(f"{name}: χ²", chi2, found.chi2, 3, within, note)
        checks.figure(f"{name}: critical χ²", critical, found.chi2_critical, 3)
        checks.same(f"{name}: results excluded", 0, len(found.excluded))
        for one, en in zip(found.participants, ens, strict=True):
            checks.figure(f"{name}: |En| of {one.participant}", en, one.en and abs(one.en), 2, 0.02, _ROUNDED_INPUTS)
