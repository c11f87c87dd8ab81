"""Naming causes from a meter's info bits."""

from calorig.domain.messages import catalogue, message
from calorig.domain.profile import Profile
from calorig.domain.profile.info import Info
from calorig.support.message import Message

# Between points the unit's relays are open, and a meter rightly reports its sensors.
_OF_SENSORS = {"t1-open", "t2-open", "t1-shorted", "t2-shorted", "difference", "sensors-too-long"}


def causes_of(profile: Profile, info_bits: int | None, point_selected: bool = True) -> list[Message]:
    """A message for each bit that is not to be expected on a bench. Bits without a meaning share one."""
    info, bits = profile.info, max(0, info_bits or 0)
    causes, unknown = [], []
    for bit in (1 << place for place in range(bits.bit_length())):
        if not bits & bit or bit in info.expected:
            continue
        meaning = info.meanings.get(bit)
        if meaning is None:
            unknown.append(bit)
        elif point_selected or meaning not in _OF_SENSORS:
            causes.append(_cause(info, bit, meaning))
    if unknown:
        causes.append(message("info-unknown", bits=as_shown(info, sum(unknown))))
    return causes


def as_shown(info: Info, bits: int) -> str:
    """As the maker's manual lists them."""
    if info.numbered and bits:
        return ", ".join(f"F{place}" for place in range(bits.bit_length()) if bits >> place & 1)
    return str(bits)


def _cause(info: Info, bit: int, meaning: str) -> Message:
    entry = f"info-means-{meaning}"
    words = message(entry) if entry in catalogue() else message("text", text=meaning)
    if bit in info.unconfirmed:
        return message("info-unconfirmed", bits=as_shown(info, bit), meaning=words)
    return message("info-known", bits=as_shown(info, bit), meaning=words)
