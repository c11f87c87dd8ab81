"""calorig report, and what calorig certificate shares with it: the options, and an order's progress."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import (
    ArchiveName,
    Json,
    at_a_terminal,
    given,
    option,
    print_json,
    read_answer,
    tell,
)
from calorig.support import typed
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.documents.batch import RunDocument
    from calorig.documents.document import Particulars
    from calorig.documents.laboratory import Laboratory
    from calorig.orders.issuing import Preview

RunId = Annotated[
    str | None,
    typer.Argument(metavar="RUN", help="Give the run's id, as `calorig runs list` shows it.", show_default=False),
]
Output = Annotated[
    Path, option("FILE.pdf", "Write the document to this file. With --order, name a folder.", "--output", "-o")
]
Order = Annotated[
    str | None, option("TEXT", "Take this order's runs in place of RUN. Only deciding runs get certificates.")
]
Customer = Annotated[str | None, option("NAME", "Name the customer who ordered the test.")]
Address = Annotated[
    list[str] | None, option("TEXT", "Give one line of the customer's address. Repeat it for more.", "--address")
]
Ambient = Annotated[str | None, option("°C", "State the room's temperature. [default: as the unit measured it]")]
Place = Annotated[str | None, option("TEXT", "State where the test was made, if not in the laboratory.")]
Language = Annotated[str | None, option("en|de|da", "Write the document in this language. [default: the laboratory's]")]


def report(
    output: Output,
    run: RunId = None,
    order: Order = None,
    customer: Customer = None,
    address: Address = None,
    ambient: Ambient = None,
    place: Place = None,
    language: Language = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Write the test report of a run or of an on-site result, which has no legal force."""
    from calorig.archive import Archive
    from calorig.archive.integrity import kind_of_check
    from calorig.archive.journal import SITE
    from calorig.documents import batch, laboratory
    from calorig.documents.issuing import Issuer
    from calorig.documents.output import write_rendered

    require_one(run, order)
    issuer = Issuer(laboratory.load(), particulars(customer, address, ambient, place, language))
    tell_untranslated(issuer.laboratory, issuer.particulars)
    with Archive(archive, create=False) as store:
        if order is not None:
            runs = batch.runs_of(store, order)
            outcomes = batch.write_each(runs, "report", partial(issuer.of_kind, "report", store), output)
            _follow(outcomes, len(runs), json)
            return
        stored = store.stored(run or "")
        write_rendered(issuer.of_kind("report", store, stored.id), output)
    if json:
        check = None if stored.kind == SITE else kind_of_check(stored.document)
        print_json({"run": stored.id, "file": str(output), "check": check})
    else:
        print(typed.printable(f"Wrote the test report {output}"))


def require_one(run: str | None, order: str | None) -> None:
    if (run is None) == (order is None):
        raise InputError(
            "This takes one run or one order.",
            command="Give either a run's id or --order. `calorig runs list` shows both.",
        )


def particulars(
    customer: str | None, address: list[str] | None, ambient: str | None, place: str | None, language: str | None
) -> "Particulars":
    from calorig.documents.document import Particulars

    celsius = ambient and ambient.strip().rstrip("Cc").rstrip("°º ")
    stated = given(customer=customer, address=address, ambient_c=celsius, place=place, language=language)
    return Particulars.parse(stated, "Options")


def tell_untranslated(settings: "Laboratory", stated: "Particulars") -> None:
    if (language := stated.language or settings.language) in settings.untranslated():
        tell(f"The laboratory's own words on traceability are left out: its settings have none in {language!r}.")


def _follow(outcomes: Iterator["RunDocument"], count: int, json: bool) -> None:
    """Show the progress of an order's reports. Exit 2 if a meter is left without one."""
    done = _progress(outcomes, count)
    served = {outcome.meter for outcome in done if outcome.file}
    without = sorted({outcome.meter or "" for outcome in done if outcome.meter not in served} - {""})
    _conclude(done, without, {}, json)


def for_order(shown: "Preview", outcomes: Iterator["RunDocument"], dry_run: bool, yes: bool, json: bool) -> None:
    """Show the preview, go through `outcomes` unless told not to, and say what was issued."""
    from calorig.cli.views.orders import preview_lines
    from calorig.orders.issuing import numbers_text

    for line in preview_lines(shown):
        tell(line)
    if dry_run:
        if json:
            planned, left_out = [vars(each) for each in shown.planned], [vars(each) for each in shown.left_out]
            print_json({"planned": planned, "left_out": left_out, "untested": shown.untested})
        return
    # Only a person at a terminal is asked, so that a script is not held up.
    if shown.new_numbers and not yes and at_a_terminal() and sys.stderr.isatty():
        answer = read_answer("A number cannot be taken back. Issue them? [Y/n]")
        if (answer or "y").lower() not in ("y", "yes"):
            raise InputError("Nothing was issued.")
    done = _progress(outcomes, len(shown.planned))
    issued = [each.number for each in done if each.number and each.new]
    if not (json or shown.specimens):
        print(f"Issued: {numbers_text(issued)}.")
    without = sorted({*shown.unserved, *(each.meter or "" for each in done if not each.file)})
    _conclude(done + shown.left_out, without, {"issued": issued, "untested": shown.untested}, json)


def _progress(outcomes: Iterator["RunDocument"], count: int) -> list["RunDocument"]:
    done = []
    for outcome in outcomes:
        done.append(outcome)
        tell(f"[{len(done)}/{count}] {outcome.file or f'{outcome.run} is left out. {outcome.refused}'}")
    return done


def _conclude(done: list["RunDocument"], without: list[str], more: dict[str, object], json: bool) -> None:
    written = sum(bool(outcome.file) for outcome in done)
    if json:
        print_json({"documents": [vars(outcome) for outcome in done], "meters_without": without} | more)
    else:
        print(f"Documents written: {written}. Runs left out: {len(done) - written}.")
    if without:
        tell(f"These meters have none: {', '.join(without)}.")
    if without or not written:
        raise typer.Exit(InputError.exit_status)
