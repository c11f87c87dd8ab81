"""Why a run gets no certificate. domain/catalogue/certificates.toml has the words."""

import math

from calorig.documents import laboratory as settings
from calorig.documents.document import Document
from calorig.documents.words import means
from calorig.domain import messages, unit_state
from calorig.domain.messages import Reader, message
from calorig.domain.records import RatedRanges, Run
from calorig.domain.required_points import (
    covers,
    is_complete,
    is_within,
    leaves_billing_unjudged,
    measured_all,
    rated_of,
)
from calorig.support.errors import InputError
from calorig.support.message import Message

_MOST_BILLING_BOUND_PCT = 2  # what evaluation 2 asked of a billing register, which it did not judge


class RefusedError(InputError):
    """A certificate is refused. `causes` are the reasons."""

    def __init__(self, run: Run, causes: list[Message]) -> None:
        self.run, self.causes = run.run, causes
        super().__init__(self._worded("document"))

    def __str__(self) -> str:
        return self._worded("command")

    @property
    def on_page(self) -> str:
        return self._worded("page")

    def _worded(self, reader: Reader) -> str:
        """Each reason has its own next step."""
        reasons = [messages.say(cause, reader=reader) for cause in self.causes]
        return "\n- ".join([f"Run {self.run} gets no certificate:", *reasons])


def of_specimen(document: Document) -> list[Message]:
    """What would make even a sample misleading."""
    run, reasons = document.run, []
    if run.plan.functional:
        reasons.append(message("refusal-functional"))
    elif not _has_results(run):
        cause = run.coded_error or message("text", text=run.error or f"It ended as {run.verdict}.")
        reasons.append(message("refusal-no-results", cause=cause))
    elif document.issue.certifies != "calibration":
        reasons += _of_legal_kind(document)
    if not document.sound:
        reasons.append(message("refusal-unsound"))
    return reasons


def of_run(document: Document) -> list[Message]:
    """What no option or setting can mend, unless the ambient temperature was mistyped."""
    run, reasons = document.run, of_specimen(document)
    if run.simulated:
        reasons.append(message("refusal-simulated"))
    if run.check_meter:
        reasons.append(message("refusal-check-run"))
    if document.issue.certifies == "calibration" and run.mode != "pulses":
        reasons.append(message("refusal-not-by-pulses", mode=run.mode))
    if not run.unit.calibration:
        return reasons
    if not run.meter.serial:
        reasons.append(message("refusal-no-serial"))
    if document.laboratory.second_person and not run.operator.strip():
        reasons.append(message("refusal-no-operator"))
    return reasons + _of_unit(document)


def of_issue(document: Document) -> list[Message]:
    """What the settings, the options or the meter's particulars lack."""
    laboratory, issue = document.laboratory, document.issue
    reasons = _of_history(document)
    if empty := laboratory.lacks():
        reasons.append(message("refusal-settings-lack", keys=", ".join(empty)))
    names = "; ".join(each.name for each in laboratory.approvers)
    if names and not issue.approver:
        reasons.append(message("refusal-no-approver", names=names))
    elif names and not laboratory.approver(issue.approver or ""):
        reasons.append(message("refusal-unknown-approver", name=issue.approver or "", names=names))
    elif laboratory.second_person and issue.approver and settings.same_person(issue.approver, document.run.operator):
        reasons.append(message("refusal-own-run", name=issue.approver))
    if not (issue.particulars.customer and issue.particulars.address):
        reasons.append(message("refusal-no-customer"))
    if lacking := document.intake.lacks(laboratory.needs(issue.certifies), document.run):
        reasons.append(message("refusal-particulars-lack", names=lacking, run=document.run.run))
    stated = document.intake.particulars
    is_unsealed = not stated.new_seal and any(means(stated.seals, word) for word in ("broken", "missing"))
    if issue.certifies == "verification" and is_unsealed:
        reasons.append(message("refusal-unsealed", run=document.run.run))
    return reasons


def _has_results(run: Run) -> bool:
    measured = all(point.error_pct is not None or point.informative for point in run.points)
    return run.verdict in ("pass", "fail") and bool(run.points) and measured and run.unit.calibration is not None


def _of_legal_kind(document: Document) -> list[Message]:
    """A verification and a dispute speak of the whole meter, and each has its own limits."""
    run, stated, reasons = document.run, document.intake.particulars, []
    only_for_billing = leaves_billing_unjudged(run) and measured_all(run)
    if not is_complete(run) and not only_for_billing:
        reasons.append(message("refusal-partial"))
    elif not covers(run, _ranges(document)):
        reasons.append(message("refusal-uncovered"))
    if (stated.delta_min_k or math.inf) < (judged_k := rated_of(run).delta_min_k):
        reasons.append(message("refusal-narrower", judged_k=judged_k))
    if run.mode == "non-legal":
        reasons.append(message("refusal-non-legal"))
    elif leaves_billing_unjudged(run) and (run.verdict == "pass" or not is_complete(run)):
        reasons.append(message("refusal-billing-unjudged"))
    if stated.year_of_marking and stated.year_of_marking > run.started.year:
        reasons.append(message("refusal-marked-later", year=stated.year_of_marking))
    if unrated := _failed_outside_ranges(document):
        reasons.append(message("refusal-unrated", points=unrated))
    if document.issue.certifies == "dispute":
        # The first rules kept the guard band in service, and so failed lawful meters.
        if not run.plan.in_service or (run.evaluation == 1 and run.rule != "simple"):
            reasons.append(message("refusal-not-a-dispute"))
        return reasons
    if run.plan.in_service:
        reasons.append(message("refusal-in-service"))
    if run.verdict == "fail":
        reasons.append(message("refusal-failed"))
    if run.evaluation == 2 and run.mode != "non-legal":
        if run.billing_check_pct is None:
            reasons.append(message("refusal-billing-unjudged"))
        elif run.billing_check_pct >= _MOST_BILLING_BOUND_PCT:
            reasons.append(message("refusal-billing", bound_pct=run.billing_check_pct))
    if stated.display_check == "differs":
        reasons.append(message("refusal-display-differs"))
    return reasons


def _ranges(document: Document) -> RatedRanges:
    """Those that the run knew, and those that were entered since."""
    entered = document.intake.particulars.model_dump(include=set(RatedRanges.model_fields), exclude_none=True)
    return rated_of(document.run).changed(**entered)


def _failed_outside_ranges(document: Document) -> list[int]:
    """By ranges that were entered after the run. Those that it knew, it has applied itself."""
    run, known = document.run, rated_of(document.run)
    later = document.intake.particulars
    if known.delta_max_k is not None:
        later = later.changed(delta_max_k=None)
    if known.least_c is not None:
        later = later.changed(least_c=None, most_c=None)
    entered = RatedRanges(
        delta_min_k=later.delta_min_k or 0, delta_max_k=later.delta_max_k, least_c=later.least_c, most_c=later.most_c
    )
    by_billing = {one.point for one in run.billing if one.verdict == "fail"}
    failed = [point for point in run.points if point.verdict == "fail" or point.point in by_billing]
    return [one.point for one in failed if not one.informative and not is_within(entered, one.t1_c, one.t2_c)]


def _of_unit(document: Document) -> list[Message]:
    run, calibration, reasons = document.run, document.run.unit.calibration, []
    if calibration is None:
        return []
    if not run.unit.certifiable:
        reasons.append(message("refusal-board", board=run.unit.board or "unknown"))
    if unit_state.overdue(run):
        reasons.append(message("refusal-overdue", due=calibration.due.isoformat()))
    if unit_state.before_calibration(run):
        reasons.append(message("refusal-before-calibration", day=calibration.calibrated.isoformat()))
    if (celsius := document.outside_room_c) is not None:
        room_c, range_k = calibration.room_c, calibration.room_range_k
        reasons.append(message("refusal-outside-room", celsius=celsius, room_c=room_c, range_k=range_k))
    if document.ambient_c is None:
        reasons.append(message("refusal-no-ambient"))
    return reasons


def _of_history(document: Document) -> list[Message]:
    """A reason is for an amendment or for a contradicted run, and each of those needs one."""
    issue, later = document.issue, document.history.contradicting
    if later and not issue.reason:
        last = later[-1]
        return [message("refusal-contradicted", run=last.run, day=last.day.isoformat(), verdict=last.verdict)]
    if not later and bool(issue.amends) != bool(issue.reason):
        return [message("refusal-amendment")]
    return []
