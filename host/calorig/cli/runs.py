"""calorig runs."""

import json as json_module
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calorig.cli import checks, visit
from calorig.cli.common import ArchiveName, Json, group, option, print_json, tell
from calorig.support.errors import InputError
from calorig.support.typed import printable

if TYPE_CHECKING:
    from calorig.archive import Archive
    from calorig.archive.integrity import IntegrityReport
    from calorig.domain.recompute import CheckKind

app = group("Find and export runs, keep the archive safe, and follow the check meter.")

_FIND = "Find and move runs"
_SAFE = "Keep the archive safe"
_BENCH = "Follow the bench with its check meter"

_SCREENFUL = 50
_Meter = Annotated[str | None, option("SERIAL", "Take only the runs of this meter.")]
_Order = Annotated[str | None, option("TEXT", "Take only the runs of this order.")]
_Unit = Annotated[str | None, option("SERIAL", "Take only the runs that were made with this unit.")]
_Since = Annotated[str | None, option("DATE", "Take only the runs from this day on.")]
_Until = Annotated[str | None, option("DATE", "Take only the runs up to the end of this day.")]
_Partly = Annotated[
    bool, typer.Option("--partly", help="Let a part of the meter's serial, the order or the unit's serial match.")
]
_Verdict = Annotated[str | None, option("WORD", "Take only this verdict: pass, fail, no-verdict or aborted.")]


@app.command("list", rich_help_panel=_FIND)
def list_runs(
    meter: _Meter = None,
    order: _Order = None,
    unit: _Unit = None,
    since: _Since = None,
    until: _Until = None,
    verdict: _Verdict = None,
    limit: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=10**9, help="List at most this many. [default: 50; all with --json]"),
    ] = None,
    archive: ArchiveName = None,
    json: Json = False,
    partly: _Partly = False,
) -> None:
    """List runs and on-site results, newest first."""
    from calorig.archive.database import NoArchiveError
    from calorig.archive.outlines import with_completeness
    from calorig.cli.views.runs import print_list

    filters: dict[str, Any] = {"meter": meter, "order": order, "unit": unit, "verdict": verdict}
    filters |= {"since": since, "until": until, "partly": partly}
    try:
        opened = _existing(archive)
    except NoArchiveError as error:
        tell(str(error))
        if json:
            print_json({"runs": []})
        return
    with opened:
        if json:
            _print_json_list("runs", with_completeness(opened.database, opened.each(limit=limit, **filters)))
            return
        most = limit or _SCREENFUL
        lines = list(with_completeness(opened.database, opened.search(limit=most + 1, **filters)))
    print_list(lines[:most])
    if len(lines) > most:
        tell(f"These are the newest {most}. --limit shows more.")


@app.command(rich_help_panel=_FIND)
def show(
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="Give the run's id, or a start or an end that no other id has.")
    ],
    budget: Annotated[bool, typer.Option("--budget", help="Print each point's uncertainty budget too.")] = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Show one run, or one on-site result."""
    from calorig.archive.journal import SITE
    from calorig.cli.views.runs import print_on_site, print_stored

    with _existing(archive) as opened:
        stored = opened.stored(run)
        if json:
            print_json(stored.document)
        elif stored.kind == SITE:
            print_on_site(opened, stored)
        else:
            print_stored(opened, stored, budget)


app.command(rich_help_panel=_FIND)(visit.visit)


@app.command(rich_help_panel=_FIND)
def export(
    output: Annotated[Path, option("FILE", "Write the export to this file.", "--output", "-o")],
    form: Annotated[
        str | None, option("csv|json", "Choose the format. [default: as the file's name ends]", "--format")
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Write the CSV with decimal commas and semicolons.")
    ] = False,
    meter: _Meter = None,
    order: _Order = None,
    unit: _Unit = None,
    since: _Since = None,
    until: _Until = None,
    verdict: _Verdict = None,
    archive: ArchiveName = None,
    json: Json = False,
    partly: _Partly = False,
) -> None:
    """Write CSV for a spreadsheet, or JSON for another archive."""
    from calorig.archive import export as exporting

    if form is None and output.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"The name {output} does not tell the format.", command="Give --format csv or --format json.")
    filters = {"meter": meter, "order": order, "unit": unit, "since": since, "until": until, "verdict": verdict}
    with _existing(archive) as opened:
        count = exporting.export(opened, output, form or output.suffix[1:], decimal_comma, partly=partly, **filters)
    if json:
        print_json({"exported": count, "file": str(output)})
    else:
        tell(f"Records written to {output}: {count}.")


@app.command("import", rich_help_panel=_FIND)
def import_runs(
    file: Annotated[Path, typer.Argument(metavar="FILE.json", help="Name the export, or an unsaved run.")],
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Add the runs of a JSON export to the archive. A second import changes nothing, and nothing is replaced."""
    from calorig.archive import Archive
    from calorig.archive.importing import import_file

    with Archive(archive) as opened:
        merged = import_file(opened, file)
    if json:
        print_json(asdict(merged))
    else:
        print(f"{merged.added} added, {merged.completed} completed, {merged.known} known, {merged.refused} refused.")
        if merged.checked["consistency"]:
            print(_kinds_of_check(merged.checked))
        if merged.entries:
            print(f"Particulars and restarts of checks added: {merged.entries}.")
    if merged.refused:
        tell("\n".join([*merged.reasons, "Check the archive that these came from, and export it again unedited."]))
        raise typer.Exit(InputError.exit_status)


@app.command(rich_help_panel=_SAFE)
def check(
    seal: Annotated[
        str | None, option("SEAL", "Also prove the archive up to this seal from an earlier check.", "--seal")
    ] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Search the whole archive for altered or missing records. The exit status is 1 if there are any.

    Each run's results are computed again, or held against each other if earlier rules judged it.

    For the check meter, use `calorig runs checks`. For one PDF, use `calorig certificate check`.
    """
    from calorig.archive import integrity
    from calorig.cli.views.tables import console

    with _existing(archive) as opened, console(stderr=True).status("Checking") as status:
        found = integrity.check(
            opened, seal, progress=lambda done: None if done % 100 else status.update(f"Checked {done} runs")
        )
    earlier = f"Every hash fits. {_kinds_of_check(found.checked)}"
    _conclude(found, json, earlier if found.checked["consistency"] else "Every hash fits, and every run recomputes.")


@app.command(rich_help_panel=_SAFE)
def backup(
    output: Annotated[Path, option("FILE", "Write the backup to this new file.", "--output", "-o")],
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Copy the whole archive to one file, and check the copy. Benches can go on meanwhile."""
    from calorig.archive.backup import back_up

    with _existing(archive) as opened:
        found = back_up(opened, output)
    _conclude(found, json, f"Saved as {output}, and every hash fits.")


@app.command(rich_help_panel=_SAFE)
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Name the backup.")],
    damaged: Annotated[
        bool, typer.Option("--damaged", help="Restore the backup even if its hashes do not fit.")
    ] = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Fill a new or empty archive from a backup."""
    from calorig.archive import backup as backups

    _conclude(backups.restore(file, archive, damaged), json, "Restored, and every hash fits.")


@app.command(rich_help_panel=_SAFE)
def audit(
    subject: Annotated[
        str | None,
        typer.Argument(metavar="[UNIT|CERTIFICATE]", help="Show only the entries of this unit or certificate."),
    ] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Show who changed settings, issued certificates or imported runs."""
    from calorig.cli.views.runs import print_audit

    with _existing(archive) as opened:
        if json:
            _print_json_list("entries", opened.audit_trail(subject))
        else:
            print_audit(opened.audit_trail(subject))


app.command(rich_help_panel=_SAFE)(checks.confirm_clock)
app.command(rich_help_panel=_BENCH)(checks.checks)
app.command(rich_help_panel=_BENCH)(checks.restart_checks)


def _existing(name: str | None) -> "Archive":
    """A mistyped name must not pass for an empty archive."""
    from calorig.archive import Archive
    from calorig.archive.location import is_named

    return Archive(name, create=not is_named(name))


def _kinds_of_check(checked: Mapping["CheckKind", int]) -> str:
    return (
        f"Runs recomputed: {checked['recomputed']}. "
        f"Runs of earlier rules, checked for consistency only: {checked['consistency']}."
    )


def _conclude(found: "IntegrityReport", json: bool, if_sound: str) -> None:
    if json:
        print_json({"ok": not found.problems} | asdict(found))
    else:
        counts = f"Runs: {found.runs}. On-site results: {found.site_results}. Certificates: {found.certificates}."
        print(printable("\n".join([counts, *(found.problems or [if_sound])])))
        if found.seal and not found.problems:
            print(f"Seal: {found.seal}")
    if found.problems:
        tell(f"Problems found: {found.problem_count}. Keep this archive as it is, and compare it with a sound backup.")
        raise typer.Exit(1)


def _print_json_list(key: str, items: Iterable[Mapping[str, object]]) -> None:
    """In constant memory, and nothing is printed if reading fails halfway."""
    with tempfile.SpooledTemporaryFile(2**20, "w+") as spool:
        spool.write(f'{{"{key}": [')
        for index, item in enumerate(items):
            spool.write(f"{',' if index else ''}\n  {json_module.dumps(item)}")
        spool.write("\n]}\n")
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout)
