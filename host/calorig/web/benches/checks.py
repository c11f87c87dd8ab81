"""A unit's checks with the check meter, as its card shows them."""

import datetime
from dataclasses import dataclass
from itertools import takewhile

from calorig.archive import Archive, check_state
from calorig.documents import laboratory
from calorig.domain.checks import Gate, Judged
from calorig.support.errors import CalorigError

_COUNTING = ("first", "good")


@dataclass(frozen=True)
class ShownChecks:
    """A unit's checks, as its card shows them.

    `due` means that the laboratory demands a later good check. `to_repeat` has meters' serials.

    `meters` has the serials of the check meters that have a baseline.
    """

    last_good: datetime.datetime | None = None
    out_of_control: bool = False
    due: bool = False
    to_repeat: tuple[str, ...] = ()
    meters: tuple[str, ...] = ()

    @property
    def block(self) -> bool:
        return self.out_of_control or self.due


def of(archive: Archive, unit: str, simulated: bool) -> ShownChecks:
    """Nothing is shown if it cannot be read. Each run asks for itself, and says why."""
    try:
        found = next((each for each in check_state.states(archive, unit) if each.simulated == simulated), None)
        if not found:
            return ShownChecks(due=not simulated and _is_due(None))
        last_good = found.gate.good[-1].place.at.astimezone() if found.gate.good else None
        age = abs(datetime.datetime.now().astimezone() - last_good) if last_good else None
        return ShownChecks(
            last_good=last_good,
            out_of_control=found.gate.closed_by is not None,
            due=_is_due(age),
            to_repeat=tuple(dict.fromkeys(line["meter"] for line in found.to_repeat if line["meter"])),
            meters=_meters(found.gate),
        )
    except CalorigError:
        return ShownChecks()


def _meters(gate: Gate) -> tuple[str, ...]:
    since_restart = takewhile(lambda event: isinstance(event, Judged), reversed(gate.events))
    return tuple(
        {each.check.meter: None for each in since_restart if isinstance(each, Judged) and each.standing in _COUNTING}
    )


def _is_due(age: datetime.timedelta | None) -> bool:
    try:
        return laboratory.load().is_too_old(age)
    except CalorigError:
        return False
