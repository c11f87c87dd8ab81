"""Filling in a profile's autointegration command. No command is known here: its bytes are the profile's."""

from calorig_core.fault import Fault

_UL_PER_FIELD_UNIT = {"volume_l": 1_000_000, "volume_ml": 1000}


def command(parts: list[tuple[str, int]], volume_ul: int, integrations: int) -> bytes:
    """A part is hex with the size 0, or the name of a field with its size in bytes."""
    filled = b""
    for text, size in parts:
        filled += _field(text, size, volume_ul, integrations) if size else bytes.fromhex(text)
    return filled


def _field(name: str, size: int, volume_ul: int, integrations: int) -> bytes:
    number, rest = integrations, 0
    if name != "integrations":
        number, rest = divmod(volume_ul, _UL_PER_FIELD_UNIT[name])
    if rest or number >> 8 * size:
        raise Fault("beyond-command", name)
    return number.to_bytes(size, "big")
