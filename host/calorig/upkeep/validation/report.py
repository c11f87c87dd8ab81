"""A validation as a PDF: the result and the versions first, then every figure."""

import json

from calorig.documents import embedded, sheet
from calorig.upkeep.validation.result import Case, Validation


def pdf(validation: Validation) -> bytes:
    passed, state = validation.passed, validation.unit.state
    rows = [(case.title, str(len(case.checks)), _result(case.agrees)) for case in validation.cases]
    blocks: list[sheet.Block] = [
        sheet.Paragraph(
            "For ISO/IEC 17025, 7.11.2. Published cases were computed by the installed program, and compared with "
            "their sources: to half the last printed digit, unless a note gives a reason. Hashes are SHA-256."
        ),
        sheet.Notice("Passed." if passed else "NOT PASSED.", validation.conclusion(), "good" if passed else "bad"),
        sheet.Notice("Scope.", validation.scope(), "plain" if state == "attached" else "warning"),
        sheet.Facts(validation.facts(), small=True),
        sheet.Table(("Case", "Checks", "Result"), rows),
        sheet.Signatures([("Run by, and date", ""), ("Released for use by, and date", "")]),
        sheet.NewPage(),
    ]
    for case in validation.cases:
        blocks += _details(case)
    frame = sheet.Frame(
        mark={"none": "No unit attached", "simulated": "SIMULATED unit"}.get(
            state, f"Unit {validation.unit.serial or ''}"
        ),
        attachments={embedded.VALIDATION: json.dumps(validation.document())},
        end="End of the report",
        made=validation.made,
    )
    return sheet.render("Software validation", blocks, frame)


def _details(case: Case) -> list[sheet.Block]:
    lines = [f"Against: {case.source}.", *(f"[{number}] {note}" for number, note in enumerate(case.notes, 1))]
    blocks: list[sheet.Block] = [sheet.Heading(case.title)]
    blocks += [sheet.Paragraph(line, small=True, sticky=True) for line in lines]
    if case.problem:
        blocks.append(sheet.Notice("Not finished.", case.problem, "bad"))
    rows = [
        (one.what + (f" [{one.note}]" if one.note else ""), one.expected, one.found, one.tolerance, _result(one.agrees))
        for one in case.checks
    ]
    return [*blocks, sheet.Table(("Check", "Expected", "Found", "Within", "Result"), rows)] if rows else blocks


def _result(agrees: bool) -> sheet.Marked:
    return sheet.Marked("agrees", "good") if agrees else sheet.Marked("DEVIATES", "bad")
