"""The rules of evaluation 1, by which calorig 0.1.0 judged. They are frozen: a correction belongs in a new version.

They read a record's JSON, and share only the physics with today's code. `record` has what they read,
`counting` the energy that the meter counted, `budget` the uncertainty, and `decision` the limits and verdicts.
"""

from typing import Any

from calorig.domain.evaluation_1 import decision
from calorig.domain.evaluation_1.counting import InconsistentError, measured_energy_uj
from calorig.domain.evaluation_1.decision import PPB_PER_PCT, Limits
from calorig.domain.evaluation_1.record import Point, Raw, Record
from calorig_core import heat
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L, rounded

Json = dict[str, Any]

_MEASUREMENTS_OF_A_FAILED_POINT = 3
_FAULTS_OF_A_FINISHED_RUN = ("too-coarse", "contact")


def results(document: Json) -> tuple[str, list[Json]]:
    """The verdict and the points that a record's raw readings give. A fault or an abort stays one."""
    run = Record.model_validate(document)
    faulted = run.verdict == "error" and run.fault not in _FAULTS_OF_A_FINISHED_RUN
    ended_early = faulted or run.verdict == "aborted"
    unfinished = run.verdict if ended_early else "error"
    if not run.points or run.unit.calibration is None:
        return unfinished, []
    points = [_point(run, stored, unfinished) for stored in run.points]
    if ended_early or [point["point"] for point in points] != run.planned_points():
        return unfinished, points
    return decision.of_run({point["verdict"] for point in points}), points


def _point(run: Record, stored: Point, unfinished: str) -> Json:
    limits = decision.limits_of(run, stored.raw)
    point = _before_measuring(run, stored.raw, limits)
    raws = [stored.raw, *(repeat.raw for repeat in stored.repeats[1:])]
    try:
        energies_uj = [measured_energy_uj(run, stored.raw.feed, raw) for raw in raws]
    except (InconsistentError, KeyError):
        steps = {name: (0, step) for name, (_, step) in stored.raw.start.items()}
        return point | {"verdict": unfinished, "raw": Raw(feed=stored.raw.feed, start=steps).model_dump()}

    mean_uj = rounded(sum(energies_uj), len(raws))
    point |= _judged(run, limits, mean_uj, raws)
    if len(raws) > 1:
        repeats = [_judged(run, limits, uj, [raw]) for raw, uj in zip(raws, energies_uj, strict=True)]
        point["repeats"] = repeats
        point["verdict"] = decision.of_repeats(point["verdict"], [repeat["verdict"] for repeat in repeats])
        cut_short = len(raws) < _MEASUREMENTS_OF_A_FAILED_POINT
    else:
        cut_short = run.plan.repeat_failed and point["verdict"] == "fail"
    if cut_short:
        point["verdict"] = unfinished
    elif point["verdict"] != "error":
        point["statement"] = decision.statement(_error_ppb(mean_uj, limits), limits, point["verdict"])

    last_shown = stored.raw.start | stored.raw.stop
    for name in ("t1", "t2"):
        if name in last_shown:
            point[f"measured_{name}_c"] = last_shown[name][0] / GIGA
    return point


def _before_measuring(run: Record, raw: Raw, limits: Limits) -> Json:
    number = raw.feed.point
    t1_nk, t2_nk = run.true_nk(number)
    return {
        "point": number,
        "use": run.use(number),
        "t1_c": t1_nk / GIGA,
        "t2_c": t2_nk / GIGA,
        "k_mj_m3k": heat.coefficient_uj_m3k(t1_nk, t2_nk, run.flow_sensor) / 10**12,
        "volume_l": raw.feed.volume_ul / UL_PER_L,
        "true_energy_wh": limits.true_uj / UJ_PER_WH,
        "mpe_pct": limits.mpe_ppb / PPB_PER_PCT,
        "uncertainty_pct": limits.uncertainty_ppb / PPB_PER_PCT,
        "accept_limit_pct": limits.accept_ppb / PPB_PER_PCT,
        "uncertainty_high": not limits.is_fine(limits.uncertainty_ppb),
        "budget": limits.budget,
    }


def _error_ppb(measured_uj: int, limits: Limits) -> int:
    return rounded((measured_uj - limits.true_uj) * GIGA, limits.true_uj)


def _judged(run: Record, limits: Limits, measured_uj: int, raws: list[Raw]) -> Json:
    """One measurement, or the mean of several."""
    error_ppb = _error_ppb(measured_uj, limits)
    if run.uncertainty == "computed":
        verdict = decision.with_computed_uncertainty(abs(error_ppb), limits)
    else:
        verdict = decision.with_declared_uncertainty(abs(error_ppb), limits)
    doubt_nk = max((decision.doubtful_offset_nk(run, raw, verdict, error_ppb, limits) for raw in raws), key=abs)
    return {
        "measured_energy_wh": measured_uj / UJ_PER_WH,
        "error_pct": error_ppb / PPB_PER_PCT,
        "verdict": "error" if doubt_nk else verdict,
        "doubtful_offset_k": doubt_nk / GIGA if doubt_nk else None,
        "raw": raws[0].model_dump(),
    }
