"""The certificates of an order's meters: also those of runs that no longer decide, and those that lost their force."""

from dataclasses import dataclass

from calorig.archive import Archive, foreign
from calorig.archive.runs import conditions
from calorig.archive.validity import Validity
from calorig.orders.standing import Standing


@dataclass(frozen=True)
class Certified:
    """`overtaken` are in force, although their run does not decide its meter. `kind` is that of the latest."""

    by_serial: dict[str, list[Validity]]
    overtaken: list[tuple[str, Validity]]
    kind: str | None


def of(standing: Standing, archive: Archive) -> Certified:
    with archive.database.reading() as connection:
        by_run = foreign.with_own(connection, conditions(order=standing.order))
    by_serial, overtaken = {}, []
    for serial, line in standing.meters.items():
        others = [each for aside in standing.set_aside[serial] for each in by_run.get(aside.line["run"], ())]
        overtaken += [(serial, each) for each in others if each.in_force]
        if found := others + (by_run.get(line["run"], []) if line else []):
            by_serial[serial] = sorted(found, key=lambda each: each.number)
    latest = max((each for found in by_run.values() for each in found), key=lambda each: each.number, default=None)
    return Certified(by_serial, overtaken, latest.kind if latest else None)
