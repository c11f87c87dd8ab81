"""calorig unit site, card and log: the test that the unit runs with no PC."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import ArchiveName, Json, ProfileName, UnitName, option, password, print_json, read_answer, tell
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.upkeep.onsite.card import Card
    from calorig.upkeep.onsite.log import OnsiteResult

_Text = str | None
_SIMULATED = "SIMULATED: no real unit or meter."


def store_profile(
    unit: UnitName = None,
    profile: ProfileName = None,
    pulses: Annotated[bool, typer.Option("--pulses", help="Send pulses, which add to the billing registers.")] = False,
    volume: Annotated[_Text, option("LITRES", "Feed this volume at each point. [default: 100000 l K / ΔΘ]")] = None,
    kind: Annotated[_Text, option("WHAT", "State what the meter counts: heat, cooling or heat-cooling.")] = None,
    flow_sensor: Annotated[_Text, option("PLACE", "State where the meter's flow sensor is: inlet or outlet.")] = None,
    litres_per_pulse: Annotated[_Text, option("LITRES", "With --pulses, state how many litres one pulse is.")] = None,
    pulse_input: Annotated[
        _Text, option("CLASS", "State the class of the volume input: fast, slow, reed or 24v.")
    ] = None,
    pulses_per_litre: Annotated[_Text, option("N", "State how many volume pulses one litre is, such as 60.")] = None,
    wires: Annotated[
        _Text, option("2|4", "State the number of wires to each sensor input. [default: the profile's, or 2]")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before setting the unit up to pulse.")] = False,
    try_out: Annotated[bool, typer.Option("--try", help="Then run the test once, as the button would.")] = False,
    json: Json = False,
) -> None:
    """Store the profile that the unit's button tests with. You need the unit's password."""
    from calorig import connect
    from calorig.run.job import Job
    from calorig.upkeep.onsite import log
    from calorig.upkeep.onsite.card import Card
    from calorig.upkeep.onsite.profile import encode
    from calorig_core.onsite_profile import STEP, OnsiteProfile

    if not pulses and (litres_per_pulse or pulses_per_litre or pulse_input):
        raise InputError(
            "--litres-per-pulse and --pulse-input go with --pulses.", advice="Add that, or leave them out."
        )
    given = {
        "volume": volume,
        "kind": kind,
        "flow_sensor": flow_sensor,
        "pulse_input": pulse_input,
        "wires": wires,
        "pulses_per_litre": pulses_per_litre,
    }
    mode = "pulses" if pulses else "non-legal"
    job = Job.parse(given | {"litres_per_pulse": litres_per_pulse, "mode": mode}, "Nothing was stored")
    with connect.open_bench(unit, None, profile, mode) as bench:
        calibration = bench.unit.calibration()
        data = encode(bench.profile, job, calibration, bench.unit.simulated)
        card = Card(calibration, OnsiteProfile(data), bench.unit.simulated)
        if try_out and card.profile.method == STEP:
            raise InputError("With this profile the button only steps through the points.", command="Leave out --try.")
        if pulses and not yes:
            _ask_consent(card.cost())
        bench.unit.store_site_profile(data, password())
        tell("Stored and read back" + (" on a simulated unit." if card.simulated else "."))
        if not json:
            _print_card(card)
        entries = []
        if try_out:
            tell("Testing. Watch the unit's LEDs.")
            entries = [log.try_out(bench.unit)]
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
    """Print the temperatures and energies to expect on site, for the profile that the unit holds."""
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
    from calorig.upkeep.onsite.log import fetch

    with connect.open_unit(unit) as opened:
        fetched = fetch(opened)
    if not json:
        _print_log(fetched.entries, points)
    if fetched.damaged:
        tell(f"Entries that a power cut or the EEPROM has spoilt: {fetched.damaged}.")
    added = 0
    if fetched.entries:
        with Archive(archive) as store:
            added = store.add_site_results(fetched.entries[::-1])
        tell(f"Results new to the archive: {added} of {len(fetched.entries)}.")
    if json:
        counts = {"added": added, "damaged": fetched.damaged}
        print_json({"legal_force": False, "simulated": opened.simulated, "entries": fetched.entries} | counts)


def _ask_consent(cost: str) -> None:
    answer = read_answer(f"{cost} Go on? [yes/no]")
    if (answer or "").lower() not in ("y", "yes"):
        raise InputError(f"Nothing was stored. {cost}", command="Give --yes to allow that.")


def _print_card(card: "Card") -> None:
    from calorig.cli.views.tables import console, print_facts, print_table
    from calorig.upkeep.onsite.card import HEADINGS

    out = console()
    out.print("On-site card, for a functional test with no legal force." + f" {_SIMULATED}" * card.simulated)
    print_facts(out, card.facts())
    out.print()
    print_table(out, HEADINGS, [row.cells() for row in card.rows], left=3)
    out.print("\n" + "\n".join(card.instructions()))


def _print_log(entries: list["OnsiteResult"], points: bool) -> None:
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
        rows.append([str(entry["number"]), entry["meter_serial"] or "-", mode, in_words(entry), *[""] * 4 * points])
        for point in entry["points"] if points else ():
            offsets = [figure(point["t1_offset_k"], "+.2f"), figure(point["t2_offset_k"], "+.2f")]
            error = [figure(point["error_pct"], "+.3f"), figure(point["accept_limit_pct"], ".3f")]
            rows.append(["", "", f"point {point['point']}", in_words(point), *offsets, *error])
    figures = ("t1 off K", "t2 off K", "Error %", "Limit %") if points else ()
    out.print("On-site results have no legal force.")
    print_table(out, ("No.", "Meter", "Test", "Result", *figures), rows, left=4)
