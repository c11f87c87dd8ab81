"""calorig verify."""

from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from calorig.cli.common import ArchiveName, Json, MeterPort, ProfileName, UnitName, option, print_json, tell

if TYPE_CHECKING:
    from calorig.domain.records import Run

Kind = Annotated[str | None, option("WHAT", "heat, cooling or heat-cooling, if the meter does not tell.")]
FlowSensor = Annotated[str | None, option("PLACE", "inlet or outlet, likewise.")]
PulseValue = Annotated[str | None, option("LITRES", "The pulse value, likewise.")]
PulsesPerLitre = Annotated[str | None, option("N", "The pulse value as pulses a litre, such as 60.")]
Wires = Annotated[str | None, option("2|4", "How the sensors are connected. [default: the profile's, or ask]")]
PulseInput = Annotated[str | None, option("CLASS", "fast, slow, reed or 24v, likewise.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before adding to billing registers.")]
BusAddress = Annotated[str | None, option("ADDRESS", "The meter's address on a bus.", "--address")]


def verify(
    unit: UnitName = None,
    mode: Annotated[str | None, option("MODE", "pulses (the default), legal or non-legal.", "--mode")] = None,
    profile: ProfileName = None,
    meter_port: MeterPort = None,
    volume: Annotated[
        str | None, option("LITRES", "The volume of each point. [default: the least that will do]")
    ] = None,
    integrations: Annotated[
        str | None, option("N", "The integrations of each point; pulses then come as fast as the input allows.")
    ] = None,
    uncertainty: Annotated[str | None, option("HOW", "computed (the default), or the unit's declared U.")] = None,
    plan: Annotated[
        str | None, option("NAME|FILE", "A test plan: default, in-service, dispute, repeat-failed or your own.")
    ] = None,
    rule: Annotated[
        str | None, option("RULE", "guard-band (the default), excess-only, simple or ilac-g8.", "--rule")
    ] = None,
    points: Annotated[str | None, option("N,N", "Only these of the unit's points.")] = None,
    wires: Wires = None,
    budget: Annotated[bool, typer.Option("--budget", help="Print each point's uncertainty budget too.")] = False,
    operator: Annotated[str | None, option("TEXT", "Who is testing.")] = None,
    order: Annotated[str | None, option("TEXT", "The order's number.")] = None,
    procedure: Annotated[str | None, option("TEXT", "The laboratory's procedure.")] = None,
    comment: Annotated[str | None, option("TEXT", "Kept with the run.")] = None,
    serial: Annotated[str | None, option("SERIAL", "Refuse any other meter.", "--serial")] = None,
    kind: Kind = None,
    flow_sensor: FlowSensor = None,
    litres_per_pulse: PulseValue = None,
    pulses_per_litre: PulsesPerLitre = None,
    pulse_input: PulseInput = None,
    test_pulse_wh: Annotated[
        str | None, option("WH", "The energy of one test pulse, for a meter that gives them.")
    ] = None,
    energy_step: Annotated[str | None, option("STEP", "The last digit of the energy display, such as '1 kWh'.")] = None,
    volume_step: Annotated[str | None, option("STEP", "The last digit of the volume display, such as '10 l'.")] = None,
    check_meter: Annotated[bool, typer.Option("--check-meter", help="This run is the unit's own check.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Give the time and the energy that the run needs, and feed nothing.")
    ] = False,
    yes: Yes = False,
    address: BusAddress = None,
    trace: Annotated[str | None, option("FILE", "Record the meter's traffic.")] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Verify a meter."""
    options = dict(locals())
    if options.pop("dry_run"):
        return _quote(**options)
    finish(run_and_show(**options))


def _quote(json: bool, budget: bool, **options: Any) -> None:
    from calorig import api
    from calorig.cli.terminal import Terminal
    from calorig.cli.views.run import print_quotation
    from calorig.cli.views.tables import console
    from calorig.run.forecast import quotation

    with Terminal().attending() as terminal:
        planned = api.quote(console=terminal, **options)
    if json:
        print_json(quotation(planned))
    else:
        print_quotation(console(), planned)


def run_and_show(json: bool, budget: bool = False, **options: Any) -> "Run":
    from calorig import api
    from calorig.cli.terminal import Terminal
    from calorig.cli.views.run import print_run
    from calorig.cli.views.tables import console

    not_archived = None
    with Terminal().attending() as terminal:
        try:
            run = api.verify(console=terminal, **options)
        except api.NotArchivedError as error:
            run, not_archived = error.run, error
    if json:
        print_json(run.document())
    else:
        tell("")
        print_run(console(), run, budget)
    if not_archived:
        tell("\n".join(filter(None, (run.error, f"calorig: {not_archived}"))))
        raise typer.Exit(not_archived.exit_status)
    return run


def finish(run: "Run") -> NoReturn:
    from calorig.domain.records import EXIT_STATUS

    if run.error:
        tell(run.error)
    raise typer.Exit(EXIT_STATUS[run.verdict])
