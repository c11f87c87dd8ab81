"""The certificates of an order's meters: also those of runs that no longer decide, and those that lost their force."""

from collections.abc import Sequence
from dataclasses import dataclass

from calorig.archive import Archive, foreign_certificates, schema
from calorig.archive.database import IDS_A_QUERY
from calorig.archive.validity import Validity
from calorig.orders.deciding_runs import OrderProgress


@dataclass(frozen=True)
class Certified:
    """The certificates of an order's meters.

    `overtaken` are in force, although their run does not decide its meter. `kind` is that of the latest.
    """

    by_serial: dict[str, list[Validity]]
    overtaken: list[tuple[str, Validity]]
    kind: str | None


def of(progress: OrderProgress, archive: Archive, only: Sequence[str] | None = None) -> Certified:
    """With `only`, the certificates of other meters' deciding runs are not looked up."""
    ids = [line["run"] for serial in (progress.meters if only is None else only) if (line := progress.meters[serial])]
    ids += [each.line["run"] for others in progress.set_aside.values() for each in others]
    by_run: dict[str, list[Validity]] = {}
    with archive.database.reading() as connection:
        for start in range(0, len(ids), IDS_A_QUERY):
            by_run |= foreign_certificates.with_own(
                connection, [schema.records.c.id.in_(ids[start : start + IDS_A_QUERY])]
            )
    by_serial, overtaken = {}, []
    for serial, line in progress.meters.items():
        others = [each for aside in progress.set_aside[serial] for each in by_run.get(aside.line["run"], ())]
        overtaken += [(serial, each) for each in others if each.in_force]
        if found := others + (by_run.get(line["run"], []) if line else []):
            by_serial[serial] = sorted(found, key=lambda each: each.number)
    latest = max((each for found in by_run.values() for each in found), key=lambda each: each.number, default=None)
    return Certified(by_serial, overtaken, latest.kind if latest else None)
