"""Evaluating a stored run again. Only today's rules are kept; docs/formats.md says what an earlier run gets."""

import math
from collections.abc import Sequence
from typing import Literal

from calorig.domain import consistency, evaluation
from calorig.domain.calibration import Calibration
from calorig.domain.records import BillingResult, PointResult, Run, Verdict
from calorig.support.errors import InputError
from calorig_core.fixed import PPB_PER_PCT
from calorig_core.limits import accept_limit_ppb

LATEST = evaluation.VERSION
CheckKind = Literal["recomputed", "consistency"]
_MOST_DIGITS = 100  # far beyond any register; 10 to the power of a damaged count would take hours


def check_for(version: object) -> CheckKind:
    """The kind of check that a run of this evaluation gets."""
    if type(version) is not int or version < 1:
        raise InputError("Its `evaluation` names no version of the rules.")
    if version > LATEST:
        raise InputError(
            f"It was evaluated by version {version} of the rules, and this calorig knows them up to {LATEST}.",
            advice="Update calorig.",
        )
    return "recomputed" if version == LATEST else "consistency"


def require_possible_digits(run: Run) -> None:
    if run.profile.digits > _MOST_DIGITS:
        raise InputError("No register has as many digits as its profile says.")


def recompute(run: Run) -> Run:
    """The run as its own samples give it; a sound record equals that."""
    if check_for(run.evaluation) != "recomputed":
        raise InputError(f"It was evaluated by version {run.evaluation} of the rules, which cannot be applied again.")
    require_possible_digits(run)
    try:
        return evaluation.recompute(run)
    except (LookupError, ValueError, ArithmeticError) as error:  # no run leaves such samples
        raise InputError("Its samples are damaged.", advice="Take the run from a backup.") from error


def with_calibration(run: Run, calibration: Calibration) -> Run:
    """The errors and verdicts of a passed or failed run, had the unit's resistances been these.

    It keeps its measured energies and its accept limits: a point that fails only now cannot be measured again.
    """
    run = run.changed(unit=run.unit.changed(calibration=calibration))
    document, points = run.document(), []
    for point, stored in zip(run.points, document["points"], strict=True):
        if point.measured_energy_wh is None or point.error_pct is None:
            points.append(point)
            continue
        error_pct = 100 * (point.measured_energy_wh / consistency.true_energy_wh(document, stored) - 1)
        was_within, is_within = (abs(each) <= point.accept_limit_pct for each in (point.error_pct, error_pct))
        points.append(point.changed(error_pct=error_pct, verdict=_moved(point.verdict, was_within, is_within)))
    counted = {point.verdict for point in points if not point.informative}
    for one in run.billing:
        verdict = _moved(one.verdict, _bills_within(run, one, run.points), _bills_within(run, one, points))
        counted |= {verdict} - {"error"}  # one that was not judged left the run partial
    outcome = "fail" if "fail" in counted else "pass" if counted == {"pass"} else "error"
    return run.changed(points=tuple(points), verdict=outcome)


def _moved(verdict: Verdict, was_within: bool, is_within: bool) -> Verdict:
    return verdict if is_within == was_within else "pass" if is_within else "fail"


def _bills_within(run: Run, billing: BillingResult, points: Sequence[PointResult]) -> bool:
    """Whether the billing register is within its accept limit at each of its points."""
    for point in points:
        if point.use == billing.use and not point.informative and point.error_pct is not None:
            uncertainty_pct = math.hypot(point.uncertainty_pct, billing.bound_pct)
            mpe_ppb, uncertainty_ppb = round(point.mpe_pct * PPB_PER_PCT), round(uncertainty_pct * PPB_PER_PCT)
            limit_ppb = accept_limit_ppb(mpe_ppb, uncertainty_ppb, run.rule, round(run.plan.excess_factor * 1000))
            if abs(consistency.billed_error_pct(point.error_pct, billing.deviation_pct)) * PPB_PER_PCT > limit_ppb:
                return False
    return True
