"""Striking out a mistaken calibration. It stays in the archive; a later entry of the audit trail disowns it."""

from calorig.archive import Archive
from calorig.archive.calibrations import SEEN
from calorig.archive.journal import CALIBRATION, SETTINGS, expecting_whole
from calorig.domain.calibration import Calibration

_KEY = "calibration struck out"


def add(archive: Archive, mistaken: Calibration, reason: str, who: str, simulated: bool) -> None:
    change = (_KEY, mistaken.on_four_wires().model_dump(mode="json"), None)
    outcome = f"the calibration of {mistaken.calibrated} is struck out: {reason}"
    archive.add_settings(mistaken.serial, [change], who=who, simulated=simulated, outcome=outcome)


def struck(archive: Archive, serial: str, simulated: bool) -> set[tuple[object, ...]]:
    """The `measured` of each that is struck out. Storing the same values anew takes that back."""
    found: set[tuple[object, ...]] = set()
    for entry in archive.audit_trail(serial):
        where = f"The archive's entry {entry['entry']}"
        if entry.get("simulated") != simulated:
            continue
        with expecting_whole(where):
            if entry["kind"] == CALIBRATION and entry["source"] != SEEN:
                found.discard(Calibration.parse_copy(entry["new"], where).measured())
            elif entry["kind"] == SETTINGS:
                mistaken = [change["old"] for change in entry.get("changes", ()) if change["key"] == _KEY]
                found.update(Calibration.parse_copy(values, where).measured() for values in mistaken)
    return found
