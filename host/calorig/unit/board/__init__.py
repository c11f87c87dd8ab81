"""Board descriptions: the shipped ones, a user's file, and the pin map that the firmware gets from one."""

import functools
import json
from pathlib import Path
from typing import Any

from calorig.support import files
from calorig.support.errors import InputError
from calorig.unit.board.description import Board

__all__ = ["DEFAULT", "Board", "from_pin_map", "load", "pin_map", "replaced_files", "shipped_names"]

DEFAULT = "reference"
_FOLDER = Path(__file__).parent
# The chip's floats have seven digits, so these go to it in thousandths.
_IN_THOUSANDTHS = {"nominal_c": "NOMINAL_MK", "drift_ppm_year": "DRIFT_PPB_YEAR", "tempco_ppm_k": "TEMPCO_PPB_K"}
_DERIVED = ("meter_uart", "i2c_bus")


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load(name: str | Path = DEFAULT) -> Board:
    """A shipped board by its name, or else a file."""
    if str(name).strip().lower() in shipped_names():
        return _shipped(str(name).strip().lower())
    path = Path(name)
    if not path.suffix and not path.is_file():
        raise InputError(
            f"No board is named {str(name)[:60]!r}.", advice=f"Give {' or '.join(shipped_names())}, or a file."
        )
    return _under_own_name(Board.parse(files.read_toml(path), f"Board {path}"))


def pin_map(board: Board) -> dict[str, Any]:
    """The constants of the firmware's pins.py."""
    values = board.model_dump(exclude={"format"}) | {key: getattr(board, key) for key in _DERIVED}
    scaled = {constant: _thousandths(values.pop(key)) for key, constant in _IN_THOUSANDTHS.items()}
    return {key.upper(): value for key, value in values.items()} | scaled


def from_pin_map(data: bytes) -> Board:
    """What a unit says of itself, checked like a file."""
    try:
        constants = json.loads(data)
        scaled = {key: _wholes(constants.pop(constant)) for key, constant in _IN_THOUSANDTHS.items()}
        values = {key.lower(): value for key, value in constants.items() if key.lower() not in _DERIVED}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("The unit's board description cannot be read.", advice="Flash the unit again.") from None
    return _under_own_name(Board.parse(values | scaled, "The unit's board description"))


def replaced_files(board: Board) -> dict[str, bytes]:
    """The firmware's files that differ for this board, by path."""
    if board == load():
        return {}
    lines = [f"{constant} = {value!r}\n" for constant, value in pin_map(board).items()]
    return {"calorig_fw/pins.py": "".join(lines).encode()}


@functools.cache
def _shipped(name: str) -> Board:
    return Board.parse(files.read_toml(_FOLDER / f"{name}.toml"), f"Board {name}")


def _under_own_name(board: Board) -> Board:
    """A record names its board, so one name must not stand for two."""
    if board.name in shipped_names() and board != _shipped(board.name):
        raise InputError(
            f"This board differs from the shipped one named {board.name}.", advice="Give it a name of its own."
        )
    return board


def _thousandths(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_thousandths, value))
    return None if value is None else round(value * 1000)


def _wholes(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_wholes, value))
    return None if value is None else value / 1000
