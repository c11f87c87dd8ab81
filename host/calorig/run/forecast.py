"""How long a run is likely to take, and how much it adds to the meter's bill."""

from typing import Any

from calorig.dialogue import Planned
from calorig.domain import evaluation, messages
from calorig.domain.records import Run
from calorig.domain.setup import Setup
from calorig.run import notes
from calorig_core.aims import Outlook, Plan
from calorig_core.fixed import UJ_PER_WH

_UNMEASURED = {"verdict", "statement", "repeats", "confirmation", "billing_rounds", "doubtful_offset_k"}


def forecast(run: Run, setup: Setup, plan: Plan) -> Planned:
    """For a meter that is as prompt as its profile says. Its notes on U are only told: the record gets the result's."""
    points = tuple(evaluation.expected(setup, Outlook(plan, plan.conditions.points[n])) for n in setup.numbers())
    told = tuple(notes.on_uncertainty(setup, points))
    run = run.changed(coded_notes=run.coded_notes + told, notes=run.notes + tuple(map(messages.say, told)))
    return Planned(run, points, plan.seconds(), plan.likely_uj() / UJ_PER_WH, plan.aims.most_uj / UJ_PER_WH)


def quotation(planned: Planned) -> dict[str, Any]:
    """What `verify --dry-run --json` prints."""
    run = planned.run.document()
    about_run = ("mode", "simulated", "meter", "timing", "uncertainty", "rule", "notes")
    return {
        "dry_run": True,
        "bench_time_s": planned.duration_s,
        "added_wh": planned.added_wh,
        "most_added_wh": planned.most_wh,
        "points": [point.model_dump(mode="json", exclude=_UNMEASURED) for point in planned.points],
        **{key: run[key] for key in about_run},
    }
