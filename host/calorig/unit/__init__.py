"""The verification unit, as the PC sees it."""

from calorig.unit.unit import Status, Unit

__all__ = ["Status", "Unit"]
