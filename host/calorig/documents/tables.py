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
    rows = []
    for point in run.points:
        true_kwh, measured_wh = point.true_energy_wh / 1000, point.measured_energy_wh
        energy, percent = max(2, decimals_for(true_kwh, 5)), percent_decimals(point)
        row: list[str | Marked] = [
            _name(point, say),
            say.number(true_kwh, energy),
            say.number(None if measured_wh is None else measured_wh / 1000, energy),
            say.number(point.error_pct, percent, signed=True),
            say.number(point.uncertainty_pct, decimals_for(point.uncertainty_pct, 2)),
            say.number(point.accept_limit_pct, percent),
            say.number(point.mpe_pct, percent),
            Marked(say(outcome(run, point)), "plain" if point.informative else TONES[point.verdict]),
        ]
        rows.append(row)
    return Table(headings, rows + [_billing_row(one, say) for one in run.billing])


def _billing_row(found: BillingResult, say: Words) -> list[str | Marked]:
    percent = percent_decimals(found)
    return [
        say("billing_at", point=found.point).replace(" ", "\N{NO-BREAK SPACE}"),
        say.number(None),
        say.number(None),
        say.number(found.error_pct, percent, signed=True),
        say.number(found.uncertainty_pct, decimals_for(found.uncertainty_pct, 2)),
        say.number(max(0, found.accept_limit_pct), percent),
        say.number(found.mpe_pct, percent),
        Marked(say("no_verdict" if found.verdict == "error" else found.verdict), TONES[found.verdict]),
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
