"""Writing the documents of many runs into a folder."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from calorig.archive import Archive
from calorig.documents import output
from calorig.documents.issuing import Rendered
from calorig.domain.messages import Reader, input_error
from calorig.support.errors import InputError


@dataclass(frozen=True)
class RunDocument:
    """One run's document, or why it has none. `new` is true of a certificate that was issued just now."""

    run: str
    meter: str | None
    number: int | None = None
    file: str | None = None
    refused: str | None = None
    new: bool = False
    replaces: int | None = None


def runs_of(archive: Archive, order: str) -> list[tuple[str, str | None]]:
    """Each run's id and meter, oldest first."""
    found = [(each["run"], each["meter"]) for each in archive.each(order=order)] if order.strip() else []
    if not found:
        raise input_error("order-without-runs", order=order)
    return found[::-1]


def write_each(
    runs: list[tuple[str, str | None]],
    kind: str,
    make: Callable[[str], Rendered],
    folder: Path,
    dcc_folder: Path | None = None,
    reader: Reader = "command",
) -> Iterator[RunDocument]:
    """A run that is refused does not stop the others. A file that cannot be written does."""
    for place in filter(None, (folder, dcc_folder)):
        output.make_folder(place)
        output.require_free(place / ".calorig")
    for run_id, meter in runs:
        try:
            rendered = make(run_id)
        except InputError as error:
            yield RunDocument(run_id, meter, refused=error.on_page if reader == "page" else str(error))
            continue
        name = output.file_stem(kind, rendered.number or run_id, meter)
        output.write_rendered(rendered, folder / f"{name}.pdf", dcc_folder and dcc_folder / f"{name}.xml")
        yield RunDocument(
            run_id, meter, rendered.number, str(folder / f"{name}.pdf"), new=rendered.new, replaces=rendered.replaces
        )
