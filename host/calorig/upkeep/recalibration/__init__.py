"""The yearly measurement of a unit's resistors, and their drift over the years.

with recalibration.opened("sim", archive, operator, multimeter="sim") as work:
    work.measure()  # or work.read_sheet(file)
    work.describe()
    work.compare()  # the as-found comparison; work.correct(point, side) takes a value again
    work.store(password)  # may be called again after a refusal
"""

from calorig.upkeep.recalibration.as_found import AsFound
from calorig.upkeep.recalibration.drift import History, history
from calorig.upkeep.recalibration.findings import Stated
from calorig.upkeep.recalibration.opening import opened
from calorig.upkeep.recalibration.steps import Recalibration

__all__ = ["AsFound", "History", "Recalibration", "Stated", "history", "opened"]
