"""calorig unit site, card and log: the test that the unit runs with no PC."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import (
    ArchiveName,
    Json,
    UnitName,
    agrees,
    fields_of,
    option,
    password,
    print_json,
    tell,
)
from calorig.cli.verify import DeltaMax, DeltaMin, FlowSensor, Fluid, Kind, PulseInput, PulsesPerLitre, PulseValue
from calorig.support.errors import BenchError, InputError

if TYPE_CHECKING:
    from calorig.domain.profile import Profile
    from calorig.run.job import Job
    from calorig.unit import Unit
    from calorig.upkeep.onsite.card import Card
    from calorig.upkeep.onsite.log import Document

_ID_ENDING = 8  # its random part, which will do for the whole
_Text = str | None
_OTHER_TYPES = "For others, give --profile once for each; `calorig meter profiles` lists them."
_SIMULATED = "SIMULATED: no real unit or meter."


def store_profile(
    unit: UnitName = None,
    profile: Annotated[
        list[str] | None, option("NAME", "Store this type of meter. Give it once for each. [default: find the type]")
    ] = None,
    plan: Annotated[str, option("NAME", "Test by this plan, or by that in a file.")] = "functional",
    pulses: Annotated[
        bool | None,
        typer.Option("--pulses/--no-pulses", help="Send pulses, which add to the billing registers. [default: ask]"),
    ] = None,
    volume: Annotated[
        _Text, option("LITRES", "Feed this volume at each point. [default: what the point needs]")
    ] = None,
    kind: Kind = None,
    flow_sensor: FlowSensor = None,
    litres_per_pulse: PulseValue = None,
    pulse_input: PulseInput = None,
    pulses_per_litre: PulsesPerLitre = None,
    wires: Annotated[
        _Text, option("2|4", "State the number of wires to each sensor input. [default: the profile's, or 2]")
    ] = None,
    delta_min: DeltaMin = None,
    delta_max: DeltaMax = None,
    fluid: Fluid = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before setting the unit up to pulse.")] = False,
    try_out: Annotated[bool, typer.Option("--try", help="Then run the test once, as the button would.")] = False,
    json: Json = False,
) -> None:
    """Store the types of meter that the unit's button tests. You need the unit's password."""
    from calorig import connect
    from calorig.domain import profile as profiles
    from calorig.run.job import Job
    from calorig.upkeep.onsite import log

    if pulses is False and (litres_per_pulse or pulses_per_litre or pulse_input):
        raise InputError("--litres-per-pulse and --pulse-input go with pulses.", advice="Leave out --no-pulses.")
    job = Job.parse(fields_of(Job, locals()), "Nothing was stored")
    types = [profiles.load(name) for name in dict.fromkeys(profile or [])]
    rig = connect.simulator(unit, profile=types[0] if types else None)
    with connect.open_unit(unit, rig) as opened:
        if "site-types" not in opened.has:
            raise InputError("The unit's firmware is too old for this test.", command="Update it with `calorig flash`.")
        if rig:
            types = [rig.world.bay.labelled(one) for one in types] or [rig.profile()]
        data, card = _agreed(opened, types or [_connected_type(opened)], job, pulses, yes)
        if try_out and card.only_steps:
            raise InputError("With this profile the button only steps through the points.", command="Leave out --try.")
        opened.store_site_profile(data, password())
        tell("Stored and read back" + (" on a simulated unit." if card.simulated else "."))
        if not profile:
            tell(f"The button tests only the type {card.types[0].profile.name}. {_OTHER_TYPES}")
        if json:
            for warning in card.warnings():
                tell(warning)
        else:
            _print_card(card)
        entries = []
        if try_out:
            if rig:
                rig.world.bay.put_in("pulses" if card.cost() else "non-legal")
            tell("Testing. Watch the unit's LEDs.")
            entries = [log.try_out(opened)]
    if json:
        print_json(card.document() | {"entries": entries})
    elif entries:
        _print_log(entries, points=True)
    if entries:
        raise typer.Exit({"pass": 0, "fail": 1}.get(entries[0]["verdict"], 3))


def show_card(
    unit: UnitName = None,
    output: Annotated[Path | None, option("FILE.pdf", "Write it as a PDF too.", "--output", "-o")] = None,
    json: Json = False,
) -> None:
    """Print the temperatures and energies to expect on site, for the types that the unit holds."""
    from calorig import connect
    from calorig.support import files
    from calorig.upkeep.onsite.card import Card
    from calorig.upkeep.onsite.profile import stored

    with connect.open_unit(unit) as opened:
        card = Card(opened.calibration(), stored(opened), opened.simulated)
    if output:
        files.write_bytes(output, card.pdf())
    if json:
        print_json(card.document())
    else:
        _print_card(card)


def fetch_log(
    unit: UnitName = None,
    points: Annotated[bool, typer.Option("--points", help="Show each point too.")] = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Fetch the unit's on-site results, newest first, and keep them in the archive. They have no legal force."""
    from calorig import connect
    from calorig.archive import Archive
    from calorig.upkeep.onsite.log import fetch, keep

    with connect.open_unit(unit) as opened:
        fetched = fetch(opened)
    if not json:
        _print_log(fetched.entries, points)
    added = 0
    if fetched.entries or fetched.damaged:
        with Archive(archive) as store:
            added, remarks = keep(fetched, store)
        for remark in remarks:
            tell(remark)
    if added:
        tell("Add who, where, when and which order with `calorig runs visit`. `calorig report ID` writes a report.")
    if json:
        counts = {"added": added, "damaged": fetched.damaged}
        print_json({"legal_force": False, "simulated": opened.simulated, "entries": fetched.entries} | counts)


def _connected_type(unit: "Unit") -> "Profile":
    """No meter need be connected while a unit is prepared."""
    from calorig.cli.terminal import Terminal
    from calorig.domain import profile as profiles
    from calorig.domain.faults import faults_in_words
    from calorig.meters import finding

    try:
        with faults_in_words():
            return finding.find(unit.meter_line, operator=Terminal()).profile
    except BenchError:
        tell(f"No type was named, and no meter could be read. So the type is taken to be {profiles.DEFAULT}.")
        return profiles.load(profiles.DEFAULT)


def _agreed(unit: "Unit", types: list["Profile"], job: "Job", pulses: bool | None, yes: bool) -> tuple[bytes, "Card"]:
    """Pulses need a yes. Unless they were demanded, the button otherwise does without."""
    from calorig.upkeep.onsite.card import Card
    from calorig.upkeep.onsite.profile import UnstatedError, decode, encode

    def prepared(mode: str) -> tuple[bytes, Card]:
        data = encode(types, job.changed(mode=mode), calibration, unit.simulated)
        return data, Card(calibration, decode(data), unit.simulated)

    calibration = unit.calibration()
    if pulses is False:
        return prepared("non-legal")
    try:
        data, card = prepared("pulses")
    except UnstatedError as error:
        if pulses or len(types) > 1:
            raise
        tell(f"The button will send no pulses. {error.cause} {error.command}")
        return prepared("non-legal")
    if yes or not card.cost() or agrees(f"{card.cost()} Allow that? [yes/no]"):
        return data, card
    if pulses:
        raise InputError(f"Nothing was stored. {card.cost()}", command="Give --yes to allow that.")
    tell("The button will send no pulses, and so cannot see the register that bills. --yes allows them.")
    return prepared("non-legal")


def _print_card(card: "Card") -> None:
    from calorig.cli.views.tables import console, print_facts, print_table
    from calorig.upkeep.onsite.card import HEADINGS, TYPE_HEADINGS

    out = console()
    out.print("On-site card, for a functional test with no legal force." + f" {_SIMULATED}" * card.simulated)
    print_facts(out, card.facts())
    out.print()
    print_table(out, TYPE_HEADINGS, card.summary(), left=2)
    for names, rows in card.tables():
        out.print(f"\nThe points of {names}:")
        print_table(out, HEADINGS, rows, left=3)
    out.print("\n" + "\n".join(card.instructions()))


def _print_log(entries: list["Document"], points: bool) -> None:
    from calorig.cli.views.tables import console, figure, print_table
    from calorig.upkeep.onsite.log import in_words

    out = console()
    if not entries:
        out.print("The unit has logged no on-site test.")
        return
    rows = []
    for entry in entries:
        added = f", {entry['added_wh'] / 1000:.1f} kWh added" if entry["added_wh"] else ""
        mode = entry["mode"] + added + ", simulated" * entry["simulated"]
        which = [str(entry["number"]), entry["id"][-_ID_ENDING:], entry["meter_serial"] or "-"]
        rows.append([*which, mode, in_words(entry), *[""] * 5 * points])
        for point in entry["points"] if points else ():
            offsets = [figure(point["t1_offset_k"], "+.2f"), figure(point["t2_offset_k"], "+.2f")]
            error = [figure(point["error_pct"], "+.3f"), figure(point["accept_limit_pct"], ".3f")]
            uncertainty = figure(point.get("uncertainty_pct"), ".3f")
            rows.append(["", "", "", f"point {point['point']}", in_words(point), *offsets, *error, uncertainty])
    figures = ("t1 off K", "t2 off K", "Error %", "Limit %", "U %") if points else ()
    out.print("On-site results have no legal force.")
    print_table(out, ("No.", "Id", "Meter", "Test", "Result", *figures), rows, left=5)
