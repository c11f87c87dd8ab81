"""A recalibration's checks, for values that are changed by hand."""

import datetime
import statistics

from calorig.domain.calibration import Calibration
from calorig.support.errors import InputError
from calorig.unit.settings import refuse_future
from calorig.upkeep.recalibration import plausibility
from calorig.upkeep.recalibration.state import resistors

# An earlier date only makes U larger and the unit due sooner, so it may be a correction. A wrong year is a slip.
_CORRECTED_BY = datetime.timedelta(days=360)


class DoubtfulError(InputError):
    """The values may be true, but a slip is likelier."""

    def __init__(self, found: list[str]) -> None:
        super().__init__(f"{' '.join(found)} Nothing was stored.")
        self.doubts = found


def check_edit(old: Calibration | None, new: Calibration, insist: bool = False) -> list[str]:
    """Raises InputError for a date in the future, and DoubtfulError for a likely slip unless told to `insist`.

    Returns the doubts that were overruled, for the record. What the edit leaves as it was is not questioned.
    """
    if old is None or new.calibrated != old.calibrated:
        refuse_future(new.calibrated)
    found = _on_four_wires(old, new) if old else []
    found += [doubt for doubt in _of_stated(new) if doubt and doubt not in (_of_stated(old) if old else ())]
    if new.two_wire and new.two_wire != (old.two_wire if old else None):
        refuse_future(new.two_wire.calibrated)
        found += _on_two_wires(new)
    if found and not insist:
        raise DoubtfulError(found)
    return found


def _of_stated(held: Calibration) -> list[str]:
    return [
        plausibility.doubt_of_due(held.calibrated, held.due_date),
        plausibility.doubt_of_temperature("board", held.board_c),
        plausibility.doubt_of_temperature("room", held.room_c),
    ]


def _on_four_wires(old: Calibration, new: Calibration) -> list[str]:
    found = []
    if new.calibrated + _CORRECTED_BY < old.calibrated <= datetime.date.today():
        found.append(f"{new.calibrated} is before the unit's last calibration, on {old.calibrated}.")
    if new.sensor != old.sensor:
        return [*found, f"The unit's resistors are for {old.sensor}, not {new.sensor}."]
    for resistor in resistors(old)[: 2 * len(new.points)]:
        # The resistor has had until today to drift, whatever date the edit leaves.
        if doubt := plausibility.doubt(old, resistor, resistor.ohm(new), datetime.date.today(), written=True):
            found.append(doubt.text)
    return found


def _on_two_wires(new: Calibration) -> list[str]:
    ends = new.on_two_wires()
    assert ends
    usual_ohm = statistics.median(one.ohm(ends) - one.ohm(new) for one in resistors(new))
    doubts = [plausibility.doubt_on_two_wires(new, one, one.ohm(ends), usual_ohm) for one in resistors(new)]
    return [doubt.text for doubt in doubts if doubt]
