"""calorig meter learn."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import Json, MeterPort, UnitName, fields_of, option, print_json, tell
from calorig.cli.verify import BusAddress, FlowSensor, Kind, Yes
from calorig.support.errors import BenchError

if TYPE_CHECKING:
    from calorig.run.learn import Learnt


def learn(
    output: Annotated[Path, option("FILE", "Write the profile to this .toml file.", "--output", "-o")],
    unit: UnitName = None,
    profile: Annotated[
        str | None, option("NAME|FILE", "Start from this profile, which can read the meter. [default: multical-803]")
    ] = None,
    meter_port: MeterPort = None,
    address: BusAddress = None,
    kind: Kind = None,
    flow_sensor: FlowSensor = None,
    litres_per_pulse: Annotated[str | None, option("LITRES", "Try this pulse value first.")] = None,
    pulses_per_litre: Annotated[str | None, option("N", "Try this many pulses a litre first.")] = None,
    pulse_input: Annotated[
        str | None, option("CLASS", "Try this class first: fast, slow, reed, 24v, ib or ic.")
    ] = None,
    wires: Annotated[str | None, option("2|4", "How this meter's sensors are connected.")] = None,
    yes: Yes = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    json: Json = False,
) -> None:
    """Measure a new type of meter's pulse value, timing and noise, and write its profile."""
    from calorig import connect
    from calorig.cli.terminal import Terminal
    from calorig.dialogue import Aborted
    from calorig.domain import profile as profiles
    from calorig.domain.records import EXIT_STATUS
    from calorig.run import learn as learning
    from calorig.run.job import Job

    job = Job.parse(fields_of(Job, locals()), "Options")
    try:
        with Terminal().attending() as terminal:
            places = learning.prepare(output, overwrite, terminal)
            with connect.open_bench(
                unit, meter_port, profile, trace=places.trace, address=address, operator=terminal
            ) as bench:
                learnt = learning.learn(bench.unit, bench.line, bench.profile, job, terminal)
    except Aborted as aborted:
        tell(str(aborted) or "Learning was stopped, and no profile was written.")
        raise typer.Exit(EXIT_STATUS["aborted"]) from None
    if address:  # that is this one meter's
        start = profiles.load(profile or ("mbus" if learnt.profile.protocol == "mbus" else profiles.DEFAULT))
        usual = learnt.profile.changed(address=start.address, secondary_address=start.secondary_address)
        learnt = replace(learnt, profile=usual) if start.protocol == usual.protocol else learnt

    text = learning.profile_text(learnt)
    saved = learning.save(text, places.profile)
    if json:
        print_json(learnt.document() | {"profile": str(saved) if saved else None, "trace": str(places.trace)})
    else:
        _print_findings(learnt, saved, places.trace)
    if saved is None:
        tell(text)
        raise BenchError(f"Cannot write {output}.", "file", advice="Copy the profile above into a file.")
    if saved != output:
        raise BenchError(f"Cannot write {output}, so the profile is in {saved}.", "file", advice="Move it from there.")


def _print_findings(learnt: "Learnt", saved: Path | None, trace: Path) -> None:
    from calorig.cli.views.tables import console, print_facts
    from calorig.run.learn.profile_file import MEANINGS
    from calorig.run.wording import duration, energy_text

    found, cost = learnt.findings, learnt.cost
    facts: list[tuple[str, str | None]] = [
        ("Meter", f"{found.meter.serial or 'no serial'}{', SIMULATED' if found.simulated else ''}"),
        ("Steps", ", ".join(f"{name} {step}" for name, step in learnt.steps.items())),
        ("Pulse", f"{found.pulse}, class {found.pulse.input_class}"),
        ("Timing", learnt.profile.timing),
    ]
    for key, meaning in MEANINGS.items():
        value, source = getattr(learnt.profile, key), "measured" if key in learnt.measured else "ASSUMED"
        facts.append((key, "not measured" if value is None else f"{value:<7g} {source}: {meaning}"))
    facts += [
        ("Remainder", learnt.remainder_text),
        ("Cost", f"{duration(cost.bench_time_s)}, {energy_text(cost.added_wh)}, {cost.readouts} readouts"),
        ("Profile", str(saved) if saved else None),
        ("Trace", str(trace)),
    ]
    tell("")
    print_facts(console(), facts)
    for note in learnt.notes:
        print(f"Not all was measured. {note}")
