"""Verify heat-meter calculators to EN 1434.

Only what the manual shows is public: docs/scripting.md lists it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from calorig.domain.physics import heat_coefficient, mpe, resistance, temperature
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig_core import VERSION

if TYPE_CHECKING:
    from calorig.api import quote, verify
    from calorig.dialogue import Operator
    from calorig.domain.records import Run

__version__ = VERSION

# Imported on first use, so that the command starts quickly.
_LAZY = {
    "quote": "calorig.api",
    "verify": "calorig.api",
    "Run": "calorig.domain.records",
    "Operator": "calorig.dialogue",
}

__all__ = [
    "BenchError",
    "CalorigError",
    "InputError",
    "Operator",
    "Run",
    "heat_coefficient",
    "mpe",
    "quote",
    "resistance",
    "temperature",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'calorig' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
