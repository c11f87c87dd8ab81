"""calorig meter."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calorig.cli.common import Json, MeterPort, ProfileName, UnitName, group, option, print_json, tell
from calorig.support.errors import BenchError, InputError

if TYPE_CHECKING:
    from calorig.domain.records import Reading

app = group("Read a meter, decode its reply, or replay a trace.")

_LONGEST_FRAME = 65_536
_NAMES = ("heat", "cooling", "volume", "t1", "t2", "delta")
_LABELS = {
    "heat_wh": ("Heat", "Wh"),
    "cooling_wh": ("Cooling", "Wh"),
    "volume_l": ("Volume", "l"),
    "t1_c": ("t1", "°C"),
    "t2_c": ("t2", "°C"),
    "delta_k": ("ΔΘ", "K"),
}


@app.command()
def read(
    meter_port: MeterPort = None,
    profile: ProfileName = None,
    unit: UnitName = None,
    address: Annotated[str | None, option("ADDRESS", "The meter's address on a bus.", "--address")] = None,
    trace: Annotated[str | None, option("FILE", "Record the meter's traffic.")] = None,
    json: Json = False,
) -> None:
    """Show a meter's present values."""
    from calorig import connect
    from calorig.meters import open_meter

    with connect.open_meter_line(unit, meter_port, profile, trace, address) as (line, chosen, simulated):
        meter = open_meter(chosen, line)
        if meter.readings == "typed":
            raise InputError(f"With the profile {chosen.name} there is nothing to read. Use it with `calorig verify`.")
        _show(meter.serial(), meter.values(_NAMES), meter.remarks(), json, simulated)


@app.command()
def decode(
    frame: Annotated[list[str], typer.Argument(metavar="HEX", help="The reply's bytes.")],
    protocol: Annotated[str, option("NAME", "kmp, mbus or iec62056.")],
    profile: ProfileName = None,
    json: Json = False,
) -> None:
    """Show the values in one reply of a meter."""
    from calorig import meters
    from calorig.domain import profile as profiles
    from calorig.domain.faults import faults_in_words

    digits = re.sub(r"0x|\\x|[\s:,;-]", "", " ".join(frame).lower())
    if len(digits) > 2 * _LONGEST_FRAME or not re.fullmatch(r"(?:[0-9a-f]{2})+", digits):
        raise InputError(f"Give the frame as pairs of hex digits, such as 40 3F 10, of at most {_LONGEST_FRAME} bytes.")
    decoder, chosen = meters.protocol(protocol), profiles.load(profile) if profile else None
    if chosen and meters.protocol(chosen.protocol) is not decoder:
        raise InputError(f"The profile {chosen.name} is for {chosen.protocol}, not {protocol}. Change one of them.")
    try:
        with faults_in_words():
            found = decoder.decode(bytes.fromhex(digits), chosen)
    except BenchError as error:
        advice = f"{str(error).partition('. ')[0]}. Check that one whole reply was copied, and the protocol."
        raise InputError(str(error) if error.code == "encrypted" else advice) from None
    _show(found.serial, found.values, found.in_words(), json)


@app.command()
def replay(
    file: Annotated[Path, typer.Argument(metavar="TRACE", help="A file made with --trace.")], json: Json = False
) -> None:
    """Read a recorded meter again. Exit 1 if that comes out otherwise than it did."""
    from calorig.meters.replay import replay
    from calorig.support import typed
    from calorig_core.registers import Value

    replayed, simulated = replay(file)
    calls: list[dict[str, Any]] = [
        {
            "time_s": one.ms / 1000,
            "call": one.call,
            "reading": _plain(
                one.now.get("serial"), {name: Value(*pair) for name, pair in one.now.get("values", {}).items()}
            ),
            "error": one.error,
            "agrees": one.agrees,
        }
        for one in replayed
    ]
    differing = sum(not one.agrees for one in replayed)
    if json:
        print_json({"replayed": True, "simulated": simulated, "agrees": not differing, "calls": calls})
    else:
        for call in calls:
            words = call["error"] or ", ".join(f"{label} {text}" for label, text in _facts(call["reading"]))
            mark = "" if call["agrees"] else "  DIFFERS"
            print(typed.printable(f"{call['time_s']:9.1f} s  {call['call']:9} {words}{mark}"))
        meter = "a simulated meter" if simulated else "a meter"
        print(f"A replay of {meter}, and no measurement: {differing} of {len(calls)} calls came out otherwise.")
    raise typer.Exit(1 if differing else 0)


def _plain(serial: str | None, reading: "Reading") -> dict[str, Any]:
    from calorig.domain.records import shown

    values = {key: value for key, value in shown(reading).items() if key in _LABELS}
    return ({"serial": serial} if serial else {}) | values


def _facts(plain: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        (_LABELS[key][0], f"{value:.12g} {_LABELS[key][1]}") if key in _LABELS else ("Serial", value)
        for key, value in plain.items()
    ]


def _show(serial: str | None, reading: "Reading", remarks: list[str], json: bool, simulated: bool = False) -> None:
    from calorig.cli.views.tables import console, print_facts

    plain = _plain(serial, reading)
    if json:
        extras = {"remarks": remarks, "simulated": simulated}
        print_json({"reading": plain} | {key: value for key, value in extras.items() if value})
        return
    if not plain:
        print("The reply holds no serial, energy, volume or temperature.")
    print_facts(console(), [("Meter", "SIMULATED" if simulated else None), *_facts(plain)])
    for remark in remarks:
        tell(remark)
