"""Reading meters. Each protocol is a class with the methods of `Meter`."""

from calorig.dialogue import Operator
from calorig.meters.base import Identity, Meter
from calorig.meters.kmp import KmpMeter
from calorig.profile import Profile
from calorig_core.line import Line

PROTOCOLS: dict[str, type[Meter]] = {"kmp": KmpMeter}

__all__ = ["PROTOCOLS", "Identity", "Meter", "open_meter"]


def open_meter(profile: Profile, line: Line, mode: str = "pulses", operator: Operator | None = None) -> Meter:
    return PROTOCOLS[profile.protocol](profile, line, mode, operator)
