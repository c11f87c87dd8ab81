"""An acceptance as a sheet to sign, and as an entry in the audit trail."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path

from calorig.archive import Archive
from calorig.documents import embedded, output, sheet
from calorig.support import home
from calorig.support.errors import InputError
from calorig.upkeep.acceptance.result import Acceptance, Finding, Measured

_TONES: dict[str, sheet.Tone] = {"accepted": "good", "not accepted": "bad", "incomplete": "warning"}


def record(acceptance: Acceptance, archive: Archive, who: str = "") -> bytes:
    """The PDF. The audit trail gets its hash, and all findings and figures."""
    detail = acceptance.document() | {"deed": f"unit {acceptance.serial}, acceptance: {acceptance.outcome}"}
    try:
        made = pdf(acceptance, who)
        detail["pdf_sha256"] = hashlib.sha256(made).hexdigest()
    finally:  # a name that no font has must not cost the findings
        archive.add_acceptance(acceptance.serial, who, detail)
    return made


def keep(made: bytes, acceptance: Acceptance) -> Path:
    """Write the PDF into calorig's folder."""
    output.make_folder(folder := home.folder() / "units")
    name = re.sub(r"[^A-Za-z0-9-]", "_", acceptance.serial)
    path = folder / f"acceptance-{name}-{acceptance.made:%Y%m%d-%H%M%S}.pdf"
    output.write(path, made)
    return path


def kept(sha256: str) -> Path:
    """The sheet in calorig's folder that has this hash, as the audit trail names it."""
    for path in sorted((home.folder() / "units").glob("acceptance-*.pdf"), reverse=True):
        with suppress(OSError):
            if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
                return path
    raise InputError(
        "This acceptance's sheet is not in calorig's folder on this PC.", advice="Look on the PC that tested the board."
    )


def pdf(acceptance: Acceptance, who: str = "") -> bytes:
    outcome = acceptance.outcome
    blocks: list[sheet.Block] = []
    if acceptance.simulated:
        blocks.append(sheet.Notice("SIMULATED.", "No real board was tested.", "warning"))
    facts = [
        ("Unit", acceptance.serial),
        ("Board", acceptance.board + ("" if acceptance.certifiable else "; its results cannot be certified")),
        ("Firmware", f"{acceptance.firmware}, on chip {acceptance.chip_id}"),
        ("Date", f"{acceptance.made:%Y-%m-%d %H:%M %z}"),
        ("Sensor type", acceptance.sensor),
        ("Expected values", f"from {acceptance.basis}"),
        ("Ohmmeter", acceptance.ohmmeter),
    ]
    headings = ("Resistor", "Place", "Expected, Ω", "Four wires, Ω", "Two wires add, mΩ", "Scatter, mΩ")
    blocks += [
        sheet.Notice(f"{outcome.capitalize()}.", acceptance.conclusion(), _TONES[outcome]),
        sheet.Facts(facts, small=True),
        sheet.Heading("Findings"),
        sheet.Table(("Check", "Part", "Result", "Finding"), list(map(_finding_row, acceptance.findings)), left=4),
        sheet.Signatures([("Tested by, and date", who), ("Approved by, and date", "")]),
        sheet.Heading("Readings"),
        sheet.Table(headings, list(map(_resistor_row, acceptance.resistors)), left=2),
        sheet.Paragraph("The scatter is the standard deviation of a relay's readings on two wires.", small=True),
    ]
    frame = sheet.Frame(
        mark=f"{'SIMULATED unit' if acceptance.simulated else 'Unit'} {acceptance.serial}",
        watermark="SIMULATED" if acceptance.simulated else "",
        attachments={embedded.ACCEPTANCE: json.dumps(acceptance.document())},
        end="End of the report",
        made=acceptance.made,
    )
    return sheet.render("Acceptance of a unit", blocks, frame)


def _finding_row(finding: Finding) -> tuple[str | sheet.Marked, ...]:
    if finding.status == "ok":
        result = sheet.Marked("passed", "good")
    elif finding.status == "note":
        result = sheet.Marked("note", "plain")
    else:
        result = sheet.Marked("FAULT", "bad") if finding.tested else sheet.Marked("NOT DONE", "warning")
    return finding.check, finding.subject, result, finding.text


def _resistor_row(one: Measured) -> tuple[str, ...]:
    figures = (one.expected_ohm, 3), (one.four_wire_ohm, 3), (one.added_mohm, 1), (one.repeatability_mohm, 1)
    return one.part, one.place, *("–" if value is None else f"{value:.{places}f}" for value, places in figures)
