"""calorig verify."""

from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from calorig.cli.common import CONNECTION, ArchiveName, Json, MeterPort, ProfileName, UnitName, option, print_json, tell

if TYPE_CHECKING:
    from calorig.domain.checks import Standing
    from calorig.domain.records import Run

_TEST = "How to test"
_METER = "The meter's settings, if it does not tell them"
_RECORD = "For the record"

Kind = Annotated[
    str | None, option("WHAT", "State what the meter counts: heat, cooling or heat-cooling.", topic=_METER)
]
FlowSensor = Annotated[
    str | None, option("PLACE", "State where the meter's flow sensor is: inlet or outlet.", topic=_METER)
]
DeltaMin = Annotated[str | None, option("K", "State the least ΔΘ that the meter is rated for.", topic=_METER)]
DeltaMax = Annotated[str | None, option("K", "State the greatest ΔΘ that the meter is rated for.", topic=_METER)]
Fluid = Annotated[str | None, option("water", "State that the meter is set for water, not for glycol.", topic=_METER)]
PulseValue = Annotated[str | None, option("LITRES", "State how many litres one volume pulse is.", topic=_METER)]
PulsesPerLitre = Annotated[
    str | None, option("N", "State how many volume pulses one litre is, such as 60.", topic=_METER)
]
Wires = Annotated[
    str | None,
    option("2|4", "State the number of wires to each sensor input. [default: the profile's, or ask]", topic=_METER),
]
PulseInput = Annotated[
    str | None, option("CLASS", "State the class of the volume input: fast, slow, reed, 24v, ib or ic.", topic=_METER)
]
Yes = Annotated[
    bool, typer.Option("--yes", "-y", help="Do not ask before adding to billing registers.", rich_help_panel=_TEST)
]
BusAddress = Annotated[
    str | None, option("ADDRESS", "Read the meter that has this address on the bus.", "--address", topic=CONNECTION)
]


def verify(
    unit: UnitName = None,
    mode: Annotated[
        str | None,
        option(
            "MODE", "Choose how the volume goes in: pulses (the default), legal or non-legal.", "--mode", topic=_TEST
        ),
    ] = None,
    profile: ProfileName = None,
    meter_port: MeterPort = None,
    volume: Annotated[
        str | None, option("LITRES", "Feed this volume at each point. [default: the least that is enough]", topic=_TEST)
    ] = None,
    integrations: Annotated[
        str | None, option("N", "Feed each point for this many integrations, as fast as the input allows.", topic=_TEST)
    ] = None,
    uncertainty: Annotated[
        str | None,
        option("HOW", "Choose the uncertainty: computed (the default), or declared as in the unit.", topic=_TEST),
    ] = None,
    plan: Annotated[
        str | None,
        option(
            "NAME|FILE",
            "Follow this test plan: default, in-service, functional, dispute, repeat-failed or a file.",
            topic=_TEST,
        ),
    ] = None,
    rule: Annotated[
        str | None,
        option(
            "RULE",
            "Decide by this rule: guard-band, excess-only, simple or ilac-g8. [default: the plan's]",
            "--rule",
            topic=_TEST,
        ),
    ] = None,
    points: Annotated[str | None, option("N,N", "Measure only these points, such as 1,3.", topic=_TEST)] = None,
    wires: Wires = None,
    budget: Annotated[bool, typer.Option("--budget", help="Print each point's uncertainty budget too.")] = False,
    operator: Annotated[
        str | None, option("TEXT", "Record who is testing. A certificate needs this name.", topic=_RECORD)
    ] = None,
    order: Annotated[str | None, option("TEXT", "File the run under this order.", topic=_RECORD)] = None,
    procedure: Annotated[
        str | None, option("TEXT", "Record the name of the laboratory's procedure.", topic=_RECORD)
    ] = None,
    comment: Annotated[str | None, option("TEXT", "Keep this comment with the run.", topic=_RECORD)] = None,
    serial: Annotated[
        str | None,
        option("SERIAL", "Expect the meter with this serial, and refuse any other.", "--serial", topic=_RECORD),
    ] = None,
    kind: Kind = None,
    flow_sensor: FlowSensor = None,
    delta_min: DeltaMin = None,
    delta_max: DeltaMax = None,
    fluid: Fluid = None,
    litres_per_pulse: PulseValue = None,
    pulses_per_litre: PulsesPerLitre = None,
    pulse_input: PulseInput = None,
    test_pulse_wh: Annotated[
        str | None, option("WH", "State the energy of one test pulse, if the meter gives them.", topic=_METER)
    ] = None,
    energy_step: Annotated[
        str | None, option("STEP", 'State the step of the energy display, such as "1 kWh".', topic=_METER)
    ] = None,
    volume_step: Annotated[
        str | None, option("STEP", 'State the step of the volume display, such as "10 l".', topic=_METER)
    ] = None,
    check_meter: Annotated[
        bool, typer.Option("--check-meter", help="Check the unit: the meter is the check meter.", rich_help_panel=_TEST)
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            help="Only show the time and the energy that the run needs. Feed nothing.",
            rich_help_panel=_TEST,
        ),
    ] = False,
    yes: Yes = False,
    address: BusAddress = None,
    trace: Annotated[str | None, option("FILE", "Write all that is sent to and from the meter to this file.")] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Measure a meter at its test points, give the verdict, and keep the record.

    calorig asks for what neither the meter, its profile nor an option states.
    To try it with no hardware, give --unit sim.
    """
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
    standing, remarks = (None, []) if not_archived else _from_archive(run, options.get("archive"))
    if json:
        print_json(run.document())
    else:
        tell("")
        print_run(console(), run, budget, standing)
    if not_archived:
        tell("\n".join(filter(None, (run.error, f"calorig: {not_archived}"))))
        raise typer.Exit(not_archived.exit_status)
    for remark in remarks:
        tell(remark)
    return run


def _from_archive(run: "Run", archive: str | None) -> tuple["Standing | None", list[str]]:
    """How a check turned out, and what the operator should hear of the order."""
    if not (run.check_meter or run.order.strip()):
        return None, []
    from calorig.archive import Archive, check_state
    from calorig.orders import deciding_runs
    from calorig.support.errors import CalorigError

    standing = None
    try:
        with Archive(archive) as store:
            standing = check_state.standing_of(store, run)
            return standing, deciding_runs.remarks_on(run, store)
    except CalorigError as error:  # the verdict stands
        return standing, [str(error)]


def finish(run: "Run") -> NoReturn:
    from calorig.domain.records import EXIT_STATUS
    from calorig.run import wording

    if run.error:
        tell(run.error)
    if run.verdict == "aborted":
        tell(f"{wording.added_before_the_end(run)} {wording.AFTER_AN_ABORT}")
    raise typer.Exit(EXIT_STATUS[run.verdict])
