"""A run's figures as tables."""

from collections.abc import Sequence

from calorig.documents.sheet import Marked, Table
from calorig.documents.statements import TONES
from calorig.documents.words import Words
from calorig.domain.records import BillingResult, PointResult, Run
from calorig.support.digits import decimals_for

_MOST_DECIMALS = 7  # of a percentage, as the core computes it


def results(run: Run, say: Words) -> Table:
    headings = [
        say("point"),
        f"{say('true_energy')}\nkWh",
        f"{say('measured_energy')}\nkWh",
        f"{say('error')}\n%",
        "U\n%",
        f"{say('accept_limit')}\n± %",
        "MPE\n± %",
        say("result"),
    ]
    rows: list[list[str | Marked]] = []
    for point in run.points:
        true_kwh, measured_wh = point.true_energy_wh / 1000, point.measured_energy_wh
        decimals = max(2, decimals_for(true_kwh, 5))
        energies = [say.number(kwh, decimals) for kwh in (true_kwh, measured_wh and measured_wh / 1000)]
        result = Marked(say(outcome(run, point)), "plain" if point.informative else TONES[point.verdict])
        rows.append([_name(point, say), *energies, *_percentages(point, point.accept_limit_pct, say), result])
    for one in run.billing:
        name = say("billing_at", point=one.point).replace(" ", "\N{NO-BREAK SPACE}")
        result = Marked(say("no_verdict" if one.verdict == "error" else one.verdict), TONES[one.verdict])
        percentages = _percentages(one, max(0, one.accept_limit_pct), say)
        rows.append([name, say.number(None), say.number(None), *percentages, result])
    return Table(headings, rows)


def _percentages(found: PointResult | BillingResult, limit_pct: float, say: Words) -> list[str]:
    """The error, its U, the accept limit and the MPE."""
    decimals = percent_decimals(found)
    return [
        say.number(found.error_pct, decimals, signed=True),
        say.number(found.uncertainty_pct, decimals_for(found.uncertainty_pct, 2)),
        say.number(limit_pct, decimals),
        say.number(found.mpe_pct, decimals),
    ]


def percent_decimals(point: PointResult | BillingResult) -> int:
    """As many as U has (GUM 7.2.6), and more while an error beyond its limit would look equal to it."""
    decimals = max(2, decimals_for(point.uncertainty_pct, 2))
    size, limit = abs(point.error_pct or 0), point.accept_limit_pct
    while size > limit and round(size, decimals) == round(limit, decimals) and decimals < _MOST_DECIMALS:
        decimals += 1
    return decimals


def outcome(run: Run, point: PointResult) -> str:
    """The key of a point's result. A point that did not pass is never called a pass."""
    if point.error_pct is None:
        return "not_measured"
    if point.informative:
        return "informative"
    if point.verdict not in ("pass", "fail"):
        return "no_verdict"
    if run.rule == "ilac-g8" and point.statement and point.statement.startswith("conditional"):
        return point.statement
    return point.verdict


def conditions(points: Sequence[PointResult], say: Words) -> Table:
    headings = [
        say("point"),
        *(f"{say('true')} {name}" for name in ("t₁\n°C", "t₂\n°C", "ΔΘ\nK")),
        *(f"{say('measured')} {name}\n°C" for name in ("t₁", "t₂")),
        "k\nMJ/(m³·K)",
        f"{say('volume')}\nl",
    ]
    rows = [
        [
            _name(point, say),
            *(say.number(true, 3) for true in (point.t1_c, point.t2_c, point.t1_c - point.t2_c)),
            *(say.number(measured, 2) for measured in (point.measured_t1_c, point.measured_t2_c)),
            say.number(point.k_mj_m3k, 4),
            say.number(point.volume_l),
        ]
        for point in points
    ]
    return Table(headings, rows)


def budget(points: Sequence[PointResult], say: Words) -> Table | None:
    terms = list(dict.fromkeys(term for point in points for term in point.budget))
    if not terms:
        return None
    headings = [say("point"), *(say.term(term) for term in terms)]
    rows = [[_name(point, say), *(say.number(point.budget.get(term), 4) for term in terms)] for point in points]
    return Table(headings, rows)


def _name(point: PointResult, say: Words) -> str:
    return f"{point.point}\N{NO-BREAK SPACE}{say(point.use)}"
