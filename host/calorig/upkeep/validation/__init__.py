"""A laboratory's software validation (ISO/IEC 17025, 7.11): the published cases, on this installation and its unit."""

import datetime
from collections.abc import Callable

from calorig import connect
from calorig.unit import discovery
from calorig.upkeep.validation import heat_cases, lab_cases, published, software, unit_cases
from calorig.upkeep.validation.result import Case, CaseBuilder, UnitFacts, Validation

CASES: dict[str, tuple[str, str, Callable[[CaseBuilder], None]]] = {
    "if97": ("Volume and enthalpy of water", published.IF97, heat_cases.if97),
    "en-60751": ("Platinum sensors", published.EN_60751, heat_cases.en_60751),
    "nominal-points": ("The five nominal points", published.KAMSTRUP, heat_cases.nominal_points),
    "test-report": ("The example test report, by a simulated run", published.KAMSTRUP, heat_cases.report),
    "certificate": ("The example certificate, by a simulated run", published.KAMSTRUP, heat_cases.certificate),
    "bad-meter": (
        "A simulated meter that counts 0.8 % too much",
        f"The planted error; k and the limits from {published.KAMSTRUP}",
        heat_cases.bad_meter,
    ),
    "uncertainty": ("The example's uncertainty", published.KAMSTRUP, heat_cases.uncertainties),
    "thermocouple": ("A budget with a correlation", published.FLUKE, lab_cases.thermocouple),
    "torque": ("A budget over four loads", published.ROESKE, lab_cases.torque),
    "gum": ("A budget with degrees of freedom, and a fitted line", published.GUM, lab_cases.gum),
    "monte-carlo": ("Monte Carlo: four rectangular inputs", published.JCGM_101, lab_cases.monte_carlo),
    "comparison": ("A comparison of eleven laboratories", published.DKD, lab_cases.comparison),
}


def validate(unit: str | None = None) -> Validation:
    """With no `unit`, the attached one is taken if there is one. Raises BenchError if a named one does not answer."""
    facts, on_unit = _unit(unit)
    cases = (*map(run_case, CASES), *on_unit)
    return Validation(made=datetime.datetime.now(datetime.UTC), software=software.installed(), unit=facts, cases=cases)


def run_case(name: str) -> Case:
    title, source, work = CASES[name]
    checks = CaseBuilder()
    try:
        work(checks)
    except Exception as error:  # a damaged installation can fail in any way, and the report must say so
        return checks.case(name, title, source, str(error) or type(error).__name__)
    return checks.case(name, title, source)


def _unit(name: str | None) -> tuple[UnitFacts, list[Case]]:
    if not name:
        found = discovery.attached()
        if not any(one.firmware for one in found):
            return UnitFacts(state="none", notes=tuple(f"On {one.port}: {one.problem}" for one in found)), []
    with connect.open_unit(name) as unit:
        return unit_cases.examine(unit)
