"""The archive's contents as the operator reads them."""

from collections.abc import Iterable
from typing import Any

from calorig.archive import Certificate, Stored, Summary
from calorig.archive.journal import CALIBRATION, CERTIFICATE, PROGRESS, SETTINGS, SITE, expecting_whole
from calorig.cli.views.run import SIMULATED, print_run, verdict_text
from calorig.cli.views.tables import console, print_facts, print_table
from calorig.support.typed import printable


@expecting_whole("A record")
def print_list(lines: list[Summary]) -> None:
    if not lines:
        print("No runs were found.")
        return
    rows = [
        (
            line["run"],
            _minute(line["started"]),
            str(line["meter"] or "-"),
            line["order"],
            verdict_text(line["verdict"]),
            _marks(line),
        )
        for line in lines
    ]
    print_table(console(), ("Run", "Started", "Meter", "Order", "Verdict", "Mode"), rows, left=6)


def print_stored(stored: Stored, certificates: list[Certificate], budget: bool = False) -> None:
    out = console()
    remark = None
    if stored.kind == SITE:
        document = stored.document
        if document["simulated"]:
            out.print(SIMULATED, style="bold magenta")
        print_facts(out, [(key, str(value)) for key, value in document.items()])
        remark = "This is an on-site result, and has no legal force."
    else:
        run = stored.run()
        print_run(out, run, budget)
        remark = (
            "It has not ended: it is under way, or its process was killed." if stored.kind == PROGRESS else run.error
        )
    out.print()
    issued = [
        ("Certificate", f"{each.number}" + (f", replaced by {each.amended_by}" if each.amended_by else ""))
        for each in certificates
    ]
    print_facts(out, [("Remark", remark), ("Id", stored.id), ("SHA-256", stored.sha256), *issued])


@expecting_whole("An entry of the audit trail")
def print_audit(entries: Iterable[dict[str, Any]]) -> None:
    for entry in entries:
        mark = " (simulated)" if entry.get("simulated") else ""
        lines = [f"{_minute(entry['at'])}  {entry['who']}: {_deed(entry)}{mark}"]
        for change in entry.get("changes", ()):
            lines.append(f"    {change['key']}: {_value(change['old'])} -> {_value(change['new'])}")
        for line in lines:
            print(printable(line).replace("\n", " "))  # a name must not pass for a line of its own


def _deed(entry: dict[str, Any]) -> str:
    subject = entry["subject"]
    if entry["kind"] == CERTIFICATE:
        amends = f", amending {entry['amends']}" if entry["amends"] else ""
        reason = f" ({entry['reason']})" if entry["reason"] else ""
        return f"certificate {subject} for run {entry['run']}{amends}{reason}"
    if entry["kind"] == CALIBRATION:
        how = f"first seen in run {entry['run']}" if entry["source"] == "run" else "stored"
        return f"unit {subject}, calibration of {entry['new']['calibrated']} {how}"
    if entry["kind"] == SETTINGS:
        return f"unit {subject}, settings {entry['outcome']}"
    return f"import of {subject}, {entry['added']} added, {entry['completed']} completed, {entry['refused']} refused"


def _marks(line: Summary) -> str:
    marks = (("no legal force", line.get("legal_force") is False), ("simulated", line["simulated"]))
    return ", ".join([line["mode"], *(mark for mark, applies in marks if applies)])


def _minute(moment: str) -> str:
    return moment[:16].replace("T", " ")


def _value(value: Any) -> str:
    return "-" if value is None else str(value)
