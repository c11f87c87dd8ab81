"""Reading meters. A protocol is a subclass of `Meter`; docs/profiles.md shows how a package adds one."""

from calorig.dialogue import Operator
from calorig.domain.profile import Profile, protocols
from calorig.meters.base import Identity, Meter
from calorig.meters.display import DisplayMeter
from calorig.meters.iec62056 import Iec62056Meter
from calorig.meters.kmp import KmpMeter
from calorig.meters.mbus import MbusMeter
from calorig.meters.pulses import PulseMeter
from calorig.meters.readout import ReadoutMeter
from calorig.meters.trace import follow
from calorig.support.errors import InputError
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.readout import Readout
from calorig_core.readouts import receive

_BUILT_IN: dict[str, type[Meter]] = {
    "kmp": KmpMeter,
    "mbus": MbusMeter,
    "iec62056": Iec62056Meter,
    "manual": DisplayMeter,
    "test-pulses": PulseMeter,
}

__all__ = [
    "Fault",
    "Identity",
    "Iec62056Meter",
    "KmpMeter",
    "MbusMeter",
    "Meter",
    "Readout",
    "ReadoutMeter",
    "open_meter",
    "protocol",
    "receive",
]


def protocol(name: str) -> type[Meter]:
    name = protocols.known(name)
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    point = protocols.plug_ins()[name]
    try:
        found = point.load()
    except Exception as error:
        raise InputError(
            f"The plug-in {point.value} cannot be loaded: {error!r}.", advice="Mend or reinstall it."
        ) from error
    if not (isinstance(found, type) and issubclass(found, Meter)) or found.__abstractmethods__:
        raise InputError(
            f"The plug-in {point.value} is no complete subclass of calorig.meters.Meter.", advice="Mend it."
        )
    return found


def open_meter(profile: Profile, line: Line, mode: str = "pulses", operator: Operator | None = None) -> Meter:
    meter = protocol(profile.protocol)(profile, line, mode, operator)
    follow(meter)
    return meter
