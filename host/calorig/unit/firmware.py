"""The files of the unit's file system."""

import functools
from importlib.util import find_spec
from pathlib import Path

from calorig.unit.shrinking import shrunk

PACKAGES = ("calorig_core", "calorig_fw")
# The third level leaves out line numbers, for the heap's sake.
_MAIN = b"import micropython; micropython.opt_level(3)\nfrom calorig_fw.main import run; run()\n"


def folder(package: str) -> Path:
    """It is found, and never imported."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(package)
    return Path(spec.origin).parent


def files(replaced: dict[str, bytes]) -> dict[str, bytes]:
    """By path, with those that a board has in their place."""
    return dict(sorted((_usual() | replaced).items()))


@functools.cache
def _usual() -> dict[str, bytes]:
    paths = [path for package in PACKAGES for path in folder(package).glob("*.py")]
    return {"main.py": _MAIN} | shrunk({f"{path.parent.name}/{path.name}": path.read_bytes() for path in paths})
