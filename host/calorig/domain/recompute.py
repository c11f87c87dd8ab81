"""Evaluating a stored run again, by the rules that made it. docs/formats.md says how a version is added."""

from calorig.domain import evaluation, evaluation_1
from calorig.domain.records import Run
from calorig.support.errors import InputError

LATEST = evaluation.VERSION
_MOST_DIGITS = 100  # far beyond any register; 10 to the power of a damaged count would take hours


def recompute(run: Run) -> Run:
    """The run as its own raw readings give it; a sound record equals that."""
    require_known(run.evaluation)
    if run.evaluation == 1:
        # What the record does not say is taken as version 1 took it, not as today's defaults would.
        verdict, points = evaluation_1.results(run.model_dump(exclude_unset=True))
        return run.changed(verdict=verdict, points=points)
    if run.profile.digits > _MOST_DIGITS:
        raise InputError("No register has as many digits as its profile says.")
    return evaluation.recompute(run)


def require_known(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError("Its `evaluation` names no version of the rules.")
    if version > LATEST:
        raise InputError(
            f"It was evaluated by version {version} of the rules, and this calorig knows them up to {LATEST}. "
            "Update calorig."
        )
