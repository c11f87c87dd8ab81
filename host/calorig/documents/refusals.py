"""Why a run gets no certificate. Each reason is a sentence or two, with the next step."""

from calorig.documents import laboratory as settings
from calorig.documents.document import Document
from calorig.domain.records import Run


def complete(run: Run) -> bool:
    measured = all(point.error_pct is not None for point in run.points)
    return run.verdict in ("pass", "fail") and bool(run.points) and measured and run.unit.calibration is not None


def of_specimen(document: Document) -> list[str]:
    run, reasons = document.run, []
    if not complete(run):
        cause = run.error or f"It ended as {run.verdict}."
        reasons.append(f"The run is incomplete. {cause} `calorig report` shows what it has.")
    if not document.recomputes:
        reasons.append(
            "Its results do not follow from its readings. Run `calorig runs check`, and verify the meter again."
        )
    return reasons


def of_run(document: Document) -> list[str]:
    """What no option or setting can mend, unless the ambient temperature was mistyped."""
    run, calibration, reasons = document.run, document.run.unit.calibration, of_specimen(document)
    if run.simulated:
        reasons.append("The run is simulated. Use --specimen to see how a certificate looks.")
    if run.mode != "pulses":
        reasons.append(f"Its mode is {run.mode}, which leaves the volume input untested. Verify with --mode pulses.")
    if not calibration:
        return reasons
    if not run.meter.serial:
        reasons.append("It has no serial number for the meter. Verify again with --serial.")
    if document.overdue:
        reasons.append(
            f"The unit was overdue: its calibration ran out on {calibration.due}. Recalibrate, and verify again."
        )
    if run.started.date() < calibration.calibrated:
        reasons.append(
            f"It is dated before the unit's calibration on {calibration.calibrated}. Check the computer's clock."
        )
    if (celsius := document.outside_room_c) is not None:
        reasons.append(
            f"At {celsius:g} °C the unit was outside its room temperature of "
            f"{calibration.room_c:g} ± {calibration.room_range_k:g} °C. Verify again within that range."
        )
    if document.ambient_c is None:
        reasons.append("The unit measured no temperature. Give the room's, in °C, with --ambient.")
    if document.laboratory.second_person and not run.operator.strip():
        reasons.append("It names no operator, so nobody can be shown to be a second person. Verify with --operator.")
    return reasons


def of_issue(document: Document) -> list[str]:
    """What the settings or the options lack."""
    laboratory, issue, reasons = document.laboratory, document.issue, []
    if empty := laboratory.lacks():
        reasons.append(
            f"The laboratory's settings lack {', '.join(empty)}. `calorig certificate setup` shows the file."
        )
    if laboratory.approvers and not laboratory.approver(issue.approver or ""):
        wrong = (
            f"{issue.approver} is not one of the laboratory's approvers." if issue.approver else "It needs an approver."
        )
        reasons.append(f"{wrong} Give --approver one of: {'; '.join(each.name for each in laboratory.approvers)}.")
    elif laboratory.second_person and issue.approver and settings.same_person(issue.approver, document.run.operator):
        reasons.append(
            f"{issue.approver} ran the test, and the laboratory asks for a second person. Name another approver."
        )
    if not (issue.particulars.customer and issue.particulars.address):
        reasons.append("It needs the customer's name and address. Give --customer and --address.")
    if bool(issue.amends) != bool(issue.reason):
        reasons.append("An amendment cites a certificate and says what was changed. Give both --amends and --reason.")
    return reasons
