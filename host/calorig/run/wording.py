"""A run in words, for the terminal and the page alike."""

import math
from typing import NamedTuple

from calorig.dialogue import Planned
from calorig.domain import physics
from calorig.domain.checks import Standing
from calorig.domain.records import MeterFacts, Run
from calorig.domain.required_points import is_complete
from calorig.domain.uncertainty import COVERAGE_FACTOR

VERDICTS = {"pass": "PASS", "fail": "FAIL", "error": "NO VERDICT", "aborted": "ABORTED"}
RUNNING = "RUNNING"  # the archive holds such a run as aborted, in case its process is killed
AFTER_AN_ABORT = "To go on, verify the meter again. That run begins anew, and adds its whole energy."
MODES = {
    "pulses": "pulses on the volume input",
    "legal": "legal autointegration",
    "non-legal": "non-legal autointegration",
}
_FUNCTIONAL_RULE = "functional, with a margin wider than U"
_RULES = {
    "guard-band": "guard band, MPE − U",
    "excess-only": "guard band for the excess of U only",
    "simple": "simple acceptance, the MPE",
    "ilac-g8": "ILAC-G8's four statements, of which only the plain pass passes",
}
_TIMING = {"measured": "measured for this type of meter", "assumed": "assumed, since this type of meter was not learnt"}
_SOURCES = {"operator": " (stated by the operator)", "assumed": " (assumed)"}
STEPS = {"settle": "waiting for the temperatures", "feed": "feeding the volume", "count": "waiting for the count"}
_TERMS = {
    "calibration": "Resistors' calibration",
    "drift": "Drift since",
    "temperature": "Board's temperature",
    "contacts": "Two-wire contacts",
    "thermal_emf": "Thermal EMF",
    "energy_step": "Energy register's step",
    "noise": "Meter's noise",
    "volume": "Volume",
}


class Headline(NamedTuple):
    """A state in a word or two. `tone` is the verdict whose colour it has, or a bench's state."""

    tone: str
    words: str


_CHECKS: dict[Standing | None, Headline] = {
    "first": Headline("pass", "BASELINE SET"),
    "good": Headline("pass", "CHECK GOOD"),
    "out": Headline("fail", "OUT OF CONTROL"),
}


def verdict(outcome: str, complete: bool | None) -> str:
    """A verdict that rests on only some of the meter's points, or without its billing register, says so itself."""
    partial = complete is False and outcome in ("pass", "fail")
    return VERDICTS[outcome] + (" (partial)" if partial else "")


def tone(outcome: str, complete: bool | None) -> str:
    """The verdict whose colour this one has. The full green is for a pass of the whole meter."""
    return "error" if outcome == "pass" and complete is False else outcome


def headline(run: Run, standing: Standing | None) -> Headline:
    """A check says whether the unit is sound, whatever the meter's own verdict. `standing` is how it turned out."""
    if run.check_meter and (run.verdict != "aborted" or standing == "out"):
        return _CHECKS.get(standing, Headline("error", "CHECK NOT COUNTED"))
    complete = is_complete(run)
    return Headline(tone(run.verdict, complete), verdict(run.verdict, complete))


def beside_headline(run: Run) -> str:
    """A check meter's own verdict, or the cause of a FAIL that no point explains."""
    if run.check_meter and run.verdict in ("pass", "fail"):
        return f"The meter itself: {verdict(run.verdict, is_complete(run))}"
    by_point = any(point.verdict == "fail" and not point.informative for point in run.points)
    uses = [one.use for one in run.billing if one.verdict == "fail"]
    if run.verdict != "fail" or by_point or not uses:
        return ""
    return f"by the billing register for {' and '.join(uses)}"


def added_before_the_end(run: Run) -> str:
    """Of a run that has just ended early."""
    said = [note for coded, note in zip(run.coded_notes, run.notes, strict=False) if coded.code == "energy-added"]
    return said[0] if said else "Nothing was added to the meter's billing registers."


def cost(planned: Planned) -> str:
    """What the operator agrees to before a run that adds to the bill."""
    words = f"This run adds about {energy_text(planned.added_wh)} to the meter's billing registers"
    return f"{words}, and at most {energy_text(planned.most_wh)}."


def traces_left(run: Run) -> str:
    """What a run leaves in the meter besides energy, and what it takes the meter to be."""
    words = "The meter may log an info code, since its sensor inputs are open between the points."
    if run.mode != "non-legal":
        words += " The first volume ends a new meter's transport state."
    return f"{words} The test is for water, not for a glycol mixture."


def facts(run: Run) -> list[tuple[str, str | None]]:
    meter, unit = run.meter, run.unit
    numbers = (
        ("type", meter.type_no),
        ("configuration", meter.config_no),
        ("customer", meter.customer_no),
        ("software", meter.software),
        ("checksum", meter.checksum),
    )
    about_unit = f"firmware {unit.firmware}"
    if calibration := unit.calibration:
        about_unit += "" if run.board_c is None else f", board at {run.board_c:.1f} °C"
        about_unit = f"{calibration.serial}, {calibration.sensor}, calibrated {calibration.calibrated}, {about_unit}"
    about_unit += f", {unit.board} board" if unit.board else ""
    return [
        ("Meter", f"{meter.manufacturer} {meter.model}, serial {meter.serial or 'unknown'}"),
        ("Numbers", ", ".join(f"{name} {number}" for name, number in numbers if number)),
        ("Set to", _settings(meter)),
        ("Unit", about_unit),
        ("Test", f"{MODES[run.mode]}, {run.started:%Y-%m-%d %H:%M}"),
        ("Timing", _timing(run)),
        ("Billing", _billing(run) if run.points and run.evaluation > 1 else None),
        ("Plan", run.plan.name if run.plan.name != "default" else None),
        (
            "Rule",
            f"{_FUNCTIONAL_RULE if run.plan.functional else _RULES[run.rule]}; U {run.uncertainty}, at k = 2"
            if run.points
            else None,
        ),
        ("Operator", run.operator),
        ("Order", run.order),
        ("Procedure", run.procedure),
        ("Comment", run.comment),
    ]


def _settings(meter: MeterFacts) -> str:
    pulse = f"{meter.pulses_per_litre:g} pulses a litre" if meter.pulses_per_litre else ""
    words = {
        "kind": (meter.kind or "").replace("-", " and "),
        "flow_sensor": f"flow sensor in {meter.flow_sensor}",
        "litres_per_pulse": pulse or f"{meter.litres_per_pulse or 0:g} l a pulse",
        "pulse_input": f"{meter.pulse_input} input",
        "wires": f"{meter.wires} wires",
    }
    return ", ".join(words[key] + _SOURCES.get(source, "") for key, source in meter.sources.items())


def _timing(run: Run) -> str | None:
    """Evaluation 2 relied on the profile, and says where that had its times from."""
    if run.evaluation == 2 and run.points:
        return _TIMING[run.timing]
    shown = run.shown
    if not shown or shown.settle_s is None:
        return None
    words = f"the meter had settled after {math.ceil(shown.settle_s)} s"
    words += f", and counted at most {shown.cycle_s:.1f} s apart" if shown.cycle_s else ""
    return words + (f"; its energy came up to {shown.lag_s:.1f} s late" if shown.lag_s else "")


def _billing(run: Run) -> str:
    if run.billing:
        each = ", ".join(f"{one.use} {one.deviation_pct:+.2f} ± {one.bound_pct:.2f} %" for one in run.billing)
        return f"differs from the fine register: {each}"
    if run.billing_check_pct is None:
        return "the billing registers were not checked"
    if not run.billing_check_pct:
        return "the billing registers themselves were measured"
    return f"the billing registers follow the measured ones to within {run.billing_check_pct:.2f} %"


def limits(run: Run) -> list[tuple[str, str | None]]:
    tightened = ", ".join(str(point.point) for point in run.points if point.limit_tightened)
    return [("MPE", f"is the unit's own, tighter permissible error at point {tightened}" if tightened else None)]


def repeats(run: Run) -> list[tuple[str, str | None]]:
    return [
        (f"Point {point.point}", f"is the mean of {', '.join(f'{one.error_pct:+.3f}' for one in point.repeats)} %")
        for point in run.points
        if point.repeats
    ]


def registers(run: Run) -> list[tuple[str, str | None]]:
    rows: list[tuple[str, str | None]] = []
    for name, key, unit in (
        ("E1 heat", "heat_wh", "kWh"),
        ("E3 cooling", "cooling_wh", "kWh"),
        ("V1", "volume_l", "m³"),
    ):
        if key in run.start:
            stop = f", {run.stop[key] / 1000:.10g} {unit} at the stop" if key in run.stop else ""
            rows.append((name, f"{run.start[key] / 1000:.10g} {unit} at the start{stop}"))
    extra = [f"{name} {run.stop[f'{name}_c']:.2f} °C" for name in ("t3", "t4") if f"{name}_c" in run.stop]
    if extra and (calibration := run.unit.calibration):
        expected_c = physics.temperature(calibration.t3_ohm, calibration.sensor)
        rows.append(("Also shows", f"{', '.join(extra)}, for {expected_c:.2f} °C"))
    return rows


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 100:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{seconds:.0f} s" if seconds < 100 else f"{minutes} min {rest:02} s"


def energy_text(wh: float) -> str:
    return f"{wh / 1e6:.2f} MWh" if wh >= 1e6 else f"{wh / 1e3:.1f} kWh"


def budget_rows(run: Run) -> list[list[str]]:
    """A row for each term, and a column for each point."""
    points, factor = run.points, run.plan.in_service_factor if run.plan.in_service and run.evaluation > 1 else 1
    rows = [[words, *(f"{point.budget.get(term, 0):.4f}" for point in points)] for term, words in _TERMS.items()]
    rows += [
        ["Combined", *(f"{point.uncertainty_pct / COVERAGE_FACTOR:.4f}" for point in points)],
        [f"U, at k = {COVERAGE_FACTOR}", *(f"{point.uncertainty_pct:.4f}" for point in points)],
    ]
    if not run.plan.functional:
        rows.append(["MPE/5", *(f"{point.mpe_pct / 5 / factor:.4f}" for point in points)])
        rows.append(["U within MPE/5", *("NO" if point.uncertainty_high else "yes" for point in points)])
    return rows
