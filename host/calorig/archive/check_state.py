"""The state of each unit's checks, as the command and the page show it."""

from typing import Any, NamedTuple

from calorig.archive.archive import Archive
from calorig.archive.run_positions import Placed
from calorig.archive.runs import Summary, search_key
from calorig.domain.checks import Gate, Judged, Restart, Standing
from calorig.domain.records import Run
from calorig.support.errors import CalorigError

STANDINGS = {
    "first": "first, the baseline",
    "good": "good",
    "out": "OUT OF CONTROL",
    "incomplete": "incomplete, does not count",
    "no-baseline": "no baseline, does not count",
}
_RUNS_LOOKED_BACK = 50  # of one meter, for its repetition


class CheckState(NamedTuple):
    """The state of one unit's checks.

    `to_repeat` has the runs that a check has put in doubt, until their meter has a later verdict that is not.

    `to_withdraw` has the certificates in force of all runs in doubt, by run, whether repeated or not.
    """

    unit: str
    simulated: bool
    gate: Gate
    to_repeat: list[Summary]
    to_withdraw: dict[str, list[int]]

    @property
    def words(self) -> str:
        return STANDINGS["out"] if self.gate.closed_by else "in control"

    def document(self) -> dict[str, Any]:
        return {
            "unit": self.unit,
            "simulated": self.simulated,
            "in_control": self.gate.closed_by is None,
            "checks": [_event(event) for event in self.gate.events],
            "to_repeat": self.to_repeat,
            "to_withdraw": self.to_withdraw,
        }


def states(archive: Archive, unit: str | None = None) -> list[CheckState]:
    """Of the units that have had a check. A real unit comes before a simulated namesake."""
    found = []
    for serial in archive.checked_units():
        if unit is not None and search_key(serial) != search_key(unit):
            continue
        for simulated in (False, True):
            gate = archive.gate(serial, simulated)
            if gate.events:
                found.append(_state(archive, serial, simulated, gate))
    return found


def standing_of(archive: Archive, run: Run) -> Standing | None:
    """How a check turned out. None if the run is no check, or the archive cannot tell."""
    if not (run.check_meter and run.unit.serial):
        return None
    try:
        events = archive.gate(run.unit.serial, run.simulated).events
    except CalorigError:
        return None
    return next((each.standing for each in events if isinstance(each, Judged) and each.check.run == run.run), None)


def _state(archive: Archive, serial: str, simulated: bool, gate: Gate) -> CheckState:
    checks = {event.check.run for event in gate.events if isinstance(event, Judged)}
    doubted = {
        placed.summary["run"]: placed
        for lapse in gate.lapses
        for placed in archive.runs_in_lapse(serial, simulated, lapse)
        if placed.summary["run"] not in checks
    }
    gates = {serial: gate}
    to_repeat = [placed.summary for placed in doubted.values() if not _is_repeated(archive, placed, gates)]
    in_force = archive.certificates_in_force(unit=serial) if doubted else {}
    return CheckState(serial, simulated, gate, to_repeat, {run: in_force[run] for run in doubted if run in in_force})


def _is_repeated(archive: Archive, doubted: Placed, gates: dict[str, Gate]) -> bool:
    """On any unit, with at least the same points. `gates` gathers those that were read."""
    meter, simulated = doubted.summary["meter"], doubted.summary["simulated"]
    if not meter:
        return False
    for later in archive.latest_runs(None, simulated, _RUNS_LOOKED_BACK, meter):
        judged = later.summary["verdict"] in ("pass", "fail") and later.reach.points >= doubted.reach.points
        if not judged or not doubted.place.is_before(later.place):
            continue
        unit = later.summary["unit"] or ""
        if unit not in gates:
            gates[unit] = archive.gate(unit, simulated)
        if not gates[unit].lapse_at(later.place):
            return True
    return False


def _event(event: Judged | Restart) -> dict[str, Any]:
    if isinstance(event, Restart):
        return {"at": event.place.at.isoformat(), "standing": "restart", "who": event.who, "reason": event.reason}
    return {
        "at": event.check.place.at.isoformat(),
        "standing": event.standing,
        "run": event.check.run,
        "meter": event.check.meter,
        "points": [
            {"point": each.point, "shift_pct": each.shift_pct, "limit_pct": each.limit_pct}
            for each in event.comparisons
        ],
    }
