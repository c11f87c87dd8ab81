"""calorig meter."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calorig.cli.common import Json, MeterPort, ProfileName, UnitName, group, option, print_json, tell
from calorig.cli.learn import learn
from calorig.cli.verify import BusAddress
from calorig.support.errors import BenchError, InputError

if TYPE_CHECKING:
    from calorig.domain.profile import Profile
    from calorig.meters import Meter, Readout

app = group("Read a meter, learn its type, list the known types, decode a reply, or replay a trace.")
app.command()(learn)

_LONGEST_FRAME = 65_536
_NAMES = ("heat", "cooling", "volume", "t1", "t2", "delta")


@app.command()
def read(
    meter_port: MeterPort = None,
    profile: ProfileName = None,
    unit: UnitName = None,
    address: BusAddress = None,
    trace: Annotated[str | None, option("FILE", "Write all that is sent to and from the meter to this file.")] = None,
    json: Json = False,
) -> None:
    """Show a meter's present values."""
    from calorig import connect
    from calorig.cli.terminal import Terminal
    from calorig.cli.views.meter import show
    from calorig.meters import Readout

    with connect.open_reader(unit, meter_port, profile, trace, address, Terminal()) as (meter, simulated):
        chosen = meter.profile
        if meter.readings == "typed":
            raise InputError(
                f"With the profile {chosen.name} there is nothing to read.", command="Use it with `calorig verify`."
            )
        serial, values = meter.serial(), meter.read(_NAMES)
        found = _with_extras(meter, Readout(serial, values, remarks=meter.remarks()))
    if not profile and not json:
        tell(f"Read with the profile {chosen.name}: {chosen.model}.")
    show(found, chosen, json, simulated, sensors_connected=bool(meter_port))
    if "t2" in values and "t1" not in values and not json:
        tell("If the meter is wired to a unit, that is as it should be: the unit leaves t1 open between tests.")


def _with_extras(meter: "Meter", found: "Readout") -> "Readout":
    """A meter that gave its values is still shown if it then fails to give the rest."""
    from calorig.domain.faults import faults_in_words
    from calorig_core.registers import FINE

    try:
        with faults_in_words():
            told = meter.identify()
            found.type_no, found.software, found.checksum = told.type_no, told.software, told.checksum
            found.info_bits, found.customer_no = told.info_bits, told.customer_no
            found.values |= meter.read(FINE)
    except BenchError as error:
        found.remarks.append(f"Not all could be read. {error}")
    return found


@app.command()
def profiles(json: Json = False) -> None:
    """List the types of meter that come with calorig."""
    from calorig.cli.views.meter import show_profiles
    from calorig.domain import profile

    show_profiles([profile.load(name) for name in profile.shipped()], json)


@app.command()
def decode(
    frame: Annotated[list[str], typer.Argument(metavar="HEX", help="Give the reply's bytes in hex.")],
    protocol: Annotated[str, option("NAME", "Name the reply's protocol: kmp, mbus or iec62056.")],
    profile: ProfileName = None,
    json: Json = False,
) -> None:
    """Show the values in one reply of a meter."""
    from calorig import meters
    from calorig.cli.views.meter import show
    from calorig.domain import profile as profiles
    from calorig.domain.faults import faults_in_words

    digits = re.sub(r"0x|\\x|[\s:,;-]", "", " ".join(frame).lower())
    if len(digits) > 2 * _LONGEST_FRAME or not re.fullmatch(r"(?:[0-9a-f]{2})+", digits):
        raise InputError(f"Give the frame as pairs of hex digits, such as 40 3F 10, of at most {_LONGEST_FRAME} bytes.")
    decoder, chosen = meters.protocol(protocol), profiles.load(profile) if profile else None
    if chosen and meters.protocol(chosen.protocol) is not decoder:
        raise InputError(
            f"The profile {chosen.name} is for {chosen.protocol}, not {protocol}.", advice="Change one of them."
        )
    try:
        with faults_in_words():
            found = decoder.decode(bytes.fromhex(digits), chosen)
    except BenchError as error:
        copied = "Check that one whole reply was copied, and the protocol."
        raise InputError(error.cause, advice=error.advice if error.code == "encrypted" else copied) from None
    show(found, chosen or _usual_profile(protocol), json)


def _usual_profile(protocol: str) -> "Profile | None":
    """The one that says what the info bits of this protocol usually mean."""
    from calorig.domain import profile
    from calorig.domain.profile import protocols

    names = {"kmp": profile.DEFAULT, "mbus": "mbus"}
    name = names.get(protocols.known(protocol))
    return profile.load(name) if name else None


@app.command()
def replay(
    file: Annotated[Path, typer.Argument(metavar="TRACE", help="Name a file that was made with --trace.")],
    json: Json = False,
) -> None:
    """Read a meter's trace again. The exit status is 1 if the result differs from the recorded one."""
    from calorig.cli.views.meter import facts, plain
    from calorig.meters.replay import replay
    from calorig.support import typed
    from calorig_core.registers import Value

    replayed, simulated = replay(file)
    calls: list[dict[str, Any]] = [
        {
            "time_s": one.ms / 1000,
            "call": one.call,
            "reading": plain(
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
            words = call["error"] or ", ".join(f"{label} {text}" for label, text in facts(call["reading"]))
            mark = "" if call["agrees"] else "  DIFFERS"
            print(typed.printable(f"{call['time_s']:9.1f} s  {call['call']:9} {words}{mark}"))
        meter = "a simulated meter" if simulated else "a meter"
        print(f"A replay of {meter}, and no measurement: {differing} of {len(calls)} calls came out otherwise.")
    raise typer.Exit(1 if differing else 0)
