"""The acceptance of a new or repaired board. docs/accept.md has the steps and their limits.

result = acceptance.accept("sim", operator, multimeter="sim", yes=True)
pdf = acceptance.record(result, archive, who)
"""

from calorig.upkeep.acceptance.bench import Stage
from calorig.upkeep.acceptance.procedure import accept
from calorig.upkeep.acceptance.report import record
from calorig.upkeep.acceptance.result import Acceptance, Finding

__all__ = ["Acceptance", "Finding", "Stage", "accept", "record"]
