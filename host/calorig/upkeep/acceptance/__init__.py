"""The acceptance of a new or repaired board. docs/accept.md has the steps and their limits.

result = acceptance.accept("sim", operator, multimeter="sim", yes=True)
path = acceptance.keep(acceptance.record(result, archive, who), result)
"""

from calorig.upkeep.acceptance.procedure import accept
from calorig.upkeep.acceptance.report import keep, record
from calorig.upkeep.acceptance.result import Acceptance, Finding

__all__ = ["Acceptance", "Finding", "accept", "keep", "record"]
