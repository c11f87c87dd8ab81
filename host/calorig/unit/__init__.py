"""The verification unit, as the PC sees it."""

from calorig.unit.unit import Counted, Status, Unit

__all__ = ["Counted", "Status", "Unit"]
