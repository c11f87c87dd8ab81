"""The names of the protocols: calorig's own, and those that other packages add."""

from importlib.metadata import EntryPoint, entry_points

from calorig.support import typed
from calorig.support.errors import InputError

BUILT_IN = ("kmp", "mbus", "iec62056", "manual", "test-pulses")


def plug_ins() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="calorig.protocols")}


def spelt(name: str) -> str:
    """The usual spelling of a built-in protocol. Any other name stays, so that a record opens without its plug-in."""
    try:
        return typed.choice(name, BUILT_IN)
    except InputError:
        return name


def known(name: str) -> str:
    if spelt(name) in BUILT_IN:
        return spelt(name)
    try:
        return typed.choice(name, (*BUILT_IN, *plug_ins()))
    except InputError as error:
        raise InputError(error.for_anyone, advice="Or install the package that adds it.") from None
