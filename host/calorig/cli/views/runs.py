"""The archive's contents as the operator reads them."""

from collections.abc import Iterable
from typing import Any

from rich.text import Text

from calorig.archive import Archive, Stored, check_state, journal
from calorig.archive.journal import PROGRESS, expecting_whole
from calorig.archive.outlines import is_running
from calorig.cli.views.run import STYLES, mark_simulated, print_run
from calorig.cli.views.tables import console, print_facts, print_table
from calorig.run import wording
from calorig.support.typed import printable


@expecting_whole("A record")
def print_list(lines: list[dict[str, Any]]) -> None:
    """The lines come from `outlines.with_completeness`."""
    if not lines:
        print("No runs were found.")
        return
    rows = [
        (
            line["run"],
            minute(line["started"]),
            str(line["meter"] or "-"),
            line["order"],
            Text(wording.RUNNING, "bold") if line["running"] else verdict_cell(line["verdict"], line["complete"]),
            _marks(line),
        )
        for line in lines
    ]
    print_table(console(), ("Run", "Started", "Meter", "Order", "Verdict", "Mode"), rows, left=6)


def verdict_cell(verdict: str, complete: bool | None) -> Text:
    return Text(wording.verdict(verdict, complete), STYLES[wording.tone(verdict, complete)])


def print_on_site(archive: Archive, stored: Stored) -> None:
    from calorig.documents.onsite import Account

    out, account = console(), Account.of(archive, stored.id)
    result, (lead, sentences) = account.result, account.verdict()
    mark_simulated(out, result.simulated)
    print_facts(out, account.for_the_technician())
    for (headings, rows), left in ((account.points(), 2), (account.registers(), 1)):
        if rows:
            out.print()
            print_table(out, headings, rows, left=left)
    out.print(Text.assemble("\n", (lead, STYLES["error" if result.is_partial else result.verdict]), f" {sentences}"))
    out.print(Text(printable(" ".join(account.credit())) + "\n"))
    remark = "This is an on-site result, and has no legal force."
    print_facts(out, [("Remark", remark), ("Id", stored.id), ("SHA-256", stored.sha256)])


def print_stored(archive: Archive, stored: Stored, budget: bool) -> None:
    out, run = console(), stored.run()
    remark: str | None
    if is_running(archive.database, stored.id):
        mark_simulated(out, run.simulated)
        print_facts(out, wording.facts(run))
        remark = f"{wording.RUNNING}. Points finished so far: {len(run.points)}."
    else:
        print_run(out, run, budget, check_state.standing_of(archive, run))
        remark = (
            "It has not ended: its process was killed, or the power failed." if stored.kind == PROGRESS else run.error
        )
    out.print()
    issued = [
        ("Certificate", f"{each.number}{'' if each.validity.in_force else f', {each.validity.words}'} ({each.kind})")
        for each in archive.certificates_of(stored.id)
    ]
    print_facts(out, [("Remark", remark), ("Id", stored.id), ("SHA-256", stored.sha256), *issued])


@expecting_whole("An entry of the audit trail")
def print_audit(entries: Iterable[dict[str, Any]]) -> None:
    for entry in entries:
        mark = " (simulated)" if entry.get("simulated") else ""
        lines = [f"{minute(entry['at'])}  {entry['who']}: {journal.deed(entry)}{mark}"]
        for change in entry.get("changes", ()):
            lines.append(f"    {change['key']}: {_value(change['old'])} -> {_value(change['new'])}")
        for line in lines:
            print(printable(line).replace("\n", " "))  # a name must not pass for a line of its own


def _marks(line: dict[str, Any]) -> str:
    marks = (("no legal force", line.get("legal_force") is False), ("simulated", line["simulated"]))
    return ", ".join([line["mode"], *(mark for mark, applies in marks if applies)])


def minute(moment: str) -> str:
    return moment[:16].replace("T", " ")


def _value(value: Any) -> str:
    return "-" if value is None else str(value)
