"""calorig meter."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

from calorig import typed
from calorig.cli.common import Json, MeterPort, ProfileName, UnitName, group, option, print_json
from calorig.errors import BenchError, InputError

if TYPE_CHECKING:
    from calorig.records import Reading

app = group("Read a meter, or decode its reply.")

_LONGEST_FRAME = 65_536
_LABELS = {
    "heat_wh": ("Heat", "Wh"),
    "cooling_wh": ("Cooling", "Wh"),
    "volume_l": ("Volume", "l"),
    "t1_c": ("t1", "°C"),
    "t2_c": ("t2", "°C"),
    "delta_k": ("ΔΘ", "K"),
}


@app.command()
def read(meter_port: MeterPort = None, profile: ProfileName = None, unit: UnitName = None, json: Json = False) -> None:
    """Show a meter's present values."""
    from calorig import connect
    from calorig.meters import open_meter

    with connect.open_meter_line(unit, meter_port, profile) as (line, chosen, simulated):
        meter = open_meter(chosen, line)
        _show(meter.serial(), meter.read(("heat", "cooling", "volume", "t1", "t2", "delta")), json, simulated)


@app.command()
def decode(
    frame: Annotated[list[str], typer.Argument(metavar="HEX", help="The reply's bytes.")],
    protocol: Annotated[str, option("NAME", "kmp.")],
    profile: ProfileName = None,
    json: Json = False,
) -> None:
    """Show the values in one reply of a meter."""
    from calorig import profile as profiles
    from calorig.faults import worded
    from calorig.meters import PROTOCOLS

    digits = re.sub(r"0x|\\x|[\s:,;-]", "", " ".join(frame).lower())
    if len(digits) > 2 * _LONGEST_FRAME or not re.fullmatch(r"(?:[0-9a-f]{2})+", digits):
        raise InputError(f"Give the frame as pairs of hex digits, such as 40 3F 10, of at most {_LONGEST_FRAME} bytes.")
    decoder = PROTOCOLS[typed.choice(protocol, PROTOCOLS)]
    try:
        with worded():
            serial, reading = decoder.decode(bytes.fromhex(digits), profiles.load(profile) if profile else None)
    except BenchError as error:
        cause = str(error).partition(". ")[0]
        raise InputError(f"{cause}. Check that one whole reply was copied, and the protocol.") from None
    _show(serial, reading, json)


def _show(serial: str | None, reading: "Reading", json: bool, simulated: bool = False) -> None:
    from calorig.cli.tables import console, print_facts
    from calorig.records import shown

    values = {key: value for key, value in shown(reading).items() if key in _LABELS}
    if json:
        print_json(
            {"reading": ({"serial": serial} if serial else {}) | values} | ({"simulated": True} if simulated else {})
        )
        return
    facts = [(_LABELS[key][0], f"{value:.12g} {_LABELS[key][1]}") for key, value in values.items()]
    if not serial and not facts:
        print("The reply holds no serial, energy, volume or temperature.")
    print_facts(console(), [("Meter", "SIMULATED" if simulated else None), ("Serial", serial), *facts])
