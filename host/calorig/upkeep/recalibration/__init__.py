"""The yearly measurement of a unit's resistors, and their drift over the years.

with recalibration.opened("sim", archive, operator, multimeter="sim") as work:
    work.collect()  # or work.collect(sheet)
    if approval.review(work, show):  # `show` is given the as-found comparison
        approval.store(work, who, ask_password)
"""

from calorig.upkeep.recalibration.as_found import AsFound
from calorig.upkeep.recalibration.drift import DriftHistory, history, strike_out
from calorig.upkeep.recalibration.edits import DoubtfulError, check_edit
from calorig.upkeep.recalibration.opening import opened
from calorig.upkeep.recalibration.procedure import Recalibration
from calorig.upkeep.recalibration.state import Stated

__all__ = [
    "AsFound",
    "DoubtfulError",
    "DriftHistory",
    "Recalibration",
    "Stated",
    "check_edit",
    "history",
    "opened",
    "strike_out",
]
