"""What calorig report and calorig certificate share: their options, and an order's progress."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import option, print_json, tell
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.documents.document import Particulars
    from calorig.documents.orders import Outcome

RunId = Annotated[
    str | None, typer.Argument(metavar="RUN", help="A run's id, from `calorig runs list`.", show_default=False)
]
Output = Annotated[Path, option("FILE.pdf", "Where to write it; with --order, a folder.", "--output", "-o")]
Order = Annotated[str | None, option("TEXT", "Every run of this order, in place of RUN.")]
Customer = Annotated[str | None, option("NAME", "Who ordered the test.")]
Address = Annotated[list[str] | None, option("TEXT", "The customer's address; repeat it for each line.", "--address")]
Ambient = Annotated[str | None, option("°C", "The room's temperature. [default: as the unit measured it]")]
Place = Annotated[str | None, option("TEXT", "Where the test was made, if not in the laboratory.")]
Language = Annotated[str | None, option("en|de|da", "The document's language. [default: the laboratory's]")]


def require_one(run: str | None, order: str | None) -> None:
    if (run is None) == (order is None):
        raise InputError("Give either a run's id or --order. `calorig runs list` shows both.")


def particulars(
    customer: str | None, address: list[str] | None, ambient: str | None, place: str | None, language: str | None
) -> "Particulars":
    from calorig.documents.document import Particulars

    celsius = ambient and ambient.strip().rstrip("Cc").rstrip("°º ")
    given = {"customer": customer, "address": address, "ambient_c": celsius, "place": place, "language": language}
    return Particulars.parse({key: value for key, value in given.items() if value is not None}, "Options")


def follow(outcomes: Iterator["Outcome"], count: int, json: bool) -> None:
    """Show an order's progress. Exit 2 if a meter is left without a document."""
    done = []
    for outcome in outcomes:
        done.append(outcome)
        tell(f"[{len(done)}/{count}] {outcome.file or f'{outcome.run} is left out. {outcome.refused}'}")
    served = {outcome.meter for outcome in done if outcome.file}
    without = sorted({outcome.meter or "" for outcome in done if outcome.meter not in served} - {""})
    if json:
        print_json({"documents": [vars(outcome) for outcome in done], "meters_without": without})
    else:
        print(f"Documents written: {sum(bool(outcome.file) for outcome in done)} of {count}.")
    if without:
        tell(f"These meters have none: {', '.join(without)}.")
    if without or not served:
        raise typer.Exit(InputError.exit_status)
