"""Writing records out: JSON for another archive, CSV for a spreadsheet. Both in constant memory."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TextIO

from sqlalchemy import Connection, Row

from calorig.archive import exported_entries, foreign_certificates, outlines, runs, schema, visits
from calorig.archive.archive import Archive
from calorig.archive.database import stream
from calorig.archive.journal import SITE, sha256, to_text
from calorig.archive.runs import Stored
from calorig.archive.validity import Validity
from calorig.support import files, typed
from calorig.support.errors import InputError

FORMAT = 2
_BATCH = 100

_OF_RUN = ("run", "started", "verdict", "simulated", "mode", "meter", "order", "operator", "unit")
_OF_POINT = (
    *("point", "use", "t1_c", "t2_c", "k_mj_m3k", "volume_l", "true_energy_wh", "measured_energy_wh"),
    *("error_pct", "mpe_pct", "uncertainty_pct", "accept_limit_pct"),
)
_OF_TEST = ("manufacturer", "model", "type_no", "plan", "rule", "delta_min_k", "wires", "complete")
_OF_BILLING = ("error_pct", "uncertainty_pct", "verdict")
_HEADINGS = (
    *(*_OF_RUN, *_OF_POINT, "point_verdict", "comment", "remark", "sha256", *_OF_TEST),
    *(f"billing_{key}" for key in _OF_BILLING),
    *("certificate", "former_certificates"),
)
# A formula, or digits that a spreadsheet would shorten, round or turn into a power of ten.
_NOT_LEFT_ALONE = re.compile(r"""[\s"]*[=+\-@＝＋－＠]|0\d+$|\d{12,}$|\d+[eE][+-]?\d+$""")
# A spreadsheet set to another separator starts a cell here, whatever the quotes.
_INNER_FORMULA = re.compile(r"""([,;])(?=[ "]*[=+\-@])""")


def export(archive: Archive, path: Path, form: str, decimal_comma: bool = False, **filters: Any) -> int:
    """Write the records that match `Archive.search`'s filters, in the order stored, and count them."""
    form = typed.choice(form, ("csv", "json"))
    conditions = runs.conditions(**filters)
    query = runs.WITH_ENTRY.where(*conditions).order_by(schema.records.c.seq)
    with files.writing(path):
        _spare_databases(path)
    with (
        archive.database.reading() as connection,
        closing(stream(connection, query)) as rows,
        files.replacing(path) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        records = _with_certificates(connection, rows)
        if form == "csv":
            return _write_csv(file, connection, records, decimal_comma)
        with closing(exported_entries.exported(connection, conditions, filters.get("order"))) as beside:
            return write_json(file, (_stored_entry(stored, certified) for stored, _, certified in records), beside)


def _with_certificates(
    connection: Connection, rows: Iterator[Row[Any]]
) -> Iterator[tuple[Stored, str, list[Validity]]]:
    """Each record, when it was stored, and its certificates."""
    while batch := list(itertools.islice(rows, _BATCH)):
        by_run = foreign_certificates.with_own(connection, [schema.records.c.id.in_([row.id for row in batch])])
        for row in batch:
            yield runs.vouched(row), row.at, by_run.get(row.id, [])


def entry(kind: str, document: dict[str, Any], detail: dict[str, Any]) -> str:
    text = to_text(document)
    return _stored_entry(Stored(document["run"], kind, text, sha256(text), detail))


def write_json(file: TextIO, entries: Iterable[str], beside: Iterable[str] = ()) -> int:
    """`entries` are the records, which are counted, and `beside` what travels with them."""
    file.write(f'{{"format":{FORMAT},"runs":')
    count = _write_list(file, entries)
    file.write(',"entries":')
    _write_list(file, beside)
    file.write("}\n")
    return count


def _write_list(file: TextIO, items: Iterable[str]) -> int:
    file.write("[")
    count = 0
    for count, text in enumerate(items, 1):
        file.write(("\n" if count == 1 else ",\n") + text)
    file.write("\n]")
    return count


def _spare_databases(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                raise InputError(f"{path} is a database, and would be lost.", advice="Name another file.")


def _stored_entry(stored: Stored, certified: Sequence[Validity] = ()) -> str:
    facts: dict[str, Any] = {"run": stored.id, "kind": stored.kind, "sha256": stored.sha256}
    facts |= {name: stored.detail[name] for name in ("lock", "key") if name in stored.detail}
    if certified:
        facts["certificates"] = [each.document() for each in certified]
    return f'{to_text(facts)[:-1]},"record":{stored.text}}}'


def _write_csv(
    file: TextIO, connection: Connection, records: Iterable[tuple[Stored, str, list[Validity]]], decimal_comma: bool
) -> int:
    def cell(value: Any) -> Any:
        if type(value) is float:
            return repr(value).replace(".", ",") if decimal_comma else value
        return value if value is None or isinstance(value, int) else _as_text(str(value))

    file.write("\ufeff")  # or Excel takes it for the PC's own code page
    writer = csv.writer(file, delimiter=";" if decimal_comma else ",")
    writer.writerow(_HEADINGS)
    count = 0
    for stored, at, certified in records:
        count += 1
        document = stored.document
        visit = visits.of(connection, stored.id) if stored.kind == SITE else None
        line = dict(runs.summary(stored.kind, document, at, visit))
        remark = "On-site result with no legal force" if stored.kind == SITE else document["error"]
        if document.get("billing_seen" if visit else "complete") is False and line["verdict"] in ("pass", "fail"):
            line["verdict"] = f"{line['verdict']} (partial)"
        before = [cell(line[key]) for key in _OF_RUN]
        after = [cell(document.get("comment")), cell(remark), stored.sha256, *map(cell, _of_test(stored, document))]
        in_force = " ".join(str(each.number) for each in certified if each.in_force)
        former = "; ".join(str(each) for each in certified if not each.in_force)
        points = document.get("points")
        for point in [each for each in points if isinstance(each, dict)] or [{}] if isinstance(points, list) else [{}]:
            verdict = "informative" if point.get("informative") else point.get("verdict")
            billing = map(cell, _of_billing(document, point))
            writer.writerow(
                [
                    *before,
                    *(cell(point.get(key)) for key in _OF_POINT),
                    cell(verdict),
                    *after,
                    *billing,
                    in_force,
                    cell(former),
                ]
            )
    return count


def _of_billing(document: dict[str, Any], point: dict[str, Any]) -> list[Any]:
    """The cells under _OF_BILLING, which only the point has at which the register comes off worst."""
    listed = document.get("billing")
    for one in listed if isinstance(listed, list) else ():
        if isinstance(one, dict) and one.get("point") == point.get("point"):
            return [one.get(key) for key in _OF_BILLING]
    return [None] * len(_OF_BILLING)


def _of_test(stored: Stored, document: dict[str, Any]) -> list[Any]:
    """The cells under _OF_TEST. The first release did not record whether a run was complete."""
    if stored.kind == SITE:
        return [None] * len(_OF_TEST)
    meter, plan = document["meter"], document.get("plan", {})
    complete = document.get("complete")
    return [
        meter["manufacturer"],
        meter["model"],
        meter.get("type_no"),
        plan.get("name"),
        document.get("rule"),
        (meter.get("rated") or plan).get("delta_min_k") or document["profile"].get("delta_min_k"),
        meter.get("wires"),
        outlines.of_document(document).complete if complete is None else complete,
    ]


def _as_text(text: str) -> str:
    if not text.isprintable():
        text = typed.printable(text).replace("\n", " ")
    text = _INNER_FORMULA.sub(r"\1'", text)
    return f"'{text}" if _NOT_LEFT_ALONE.match(text) else text
