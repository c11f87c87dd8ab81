"""calorig repeatability."""

from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import Json, MeterPort, ProfileName, UnitName, fields_of, option, print_json, tell
from calorig.cli.verify import BusAddress, FlowSensor, Kind, PulseInput, PulseValue, Yes

if TYPE_CHECKING:
    from calorig.run.repeatability import Repeatability


def repeatability(
    unit: UnitName = None,
    profile: ProfileName = None,
    meter_port: MeterPort = None,
    address: BusAddress = None,
    point: Annotated[str | None, option("N", "Measure this point. [default: the one with the least ΔΘ]")] = None,
    count: Annotated[str | None, option("N", "Measure it this many times. [default: 30]")] = None,
    volume: Annotated[str | None, option("LITRES", "Feed this volume in each measurement.")] = None,
    kind: Kind = None,
    flow_sensor: FlowSensor = None,
    litres_per_pulse: PulseValue = None,
    pulse_input: PulseInput = None,
    yes: Yes = False,
    json: Json = False,
) -> None:
    """Measure one point many times, to find a meter's noise for its profile."""
    from calorig import connect
    from calorig.cli.terminal import Terminal
    from calorig.dialogue import Aborted
    from calorig.domain.records import EXIT_STATUS
    from calorig.run.job import Job
    from calorig.run.repeatability import Design, study_repeatability

    design = Design.parse(fields_of(Design, locals()), "Options")
    job = Job.parse(fields_of(Job, locals()), "Options")
    with (
        Terminal(verdicts=False).attending() as terminal,
        connect.open_bench(unit, meter_port, profile, address=address) as bench,
    ):
        try:
            result = study_repeatability(bench.unit, bench.line, bench.profile, job, design, terminal)
        except Aborted as aborted:
            tell(str(aborted) or "The study was stopped.")
            raise typer.Exit(EXIT_STATUS["aborted"]) from None
    if json:
        print_json(result.model_dump(mode="json"))
    else:
        _print(result)


def _print(result: "Repeatability") -> None:
    from calorig.cli.views.run import mark_simulated
    from calorig.cli.views.tables import console, print_facts
    from calorig.run.repeatability import SETTLED_COUNT

    out = console()
    mark_simulated(out, result.simulated)
    facts = [
        ("Meter", result.meter),
        ("Point", f"{result.point}, at ΔΘ = {result.delta_k:.2f} K"),
        ("Measured", f"{len(result.errors_pct)} times {result.volume_l:g} l, in {result.bench_time_s:.0f} s"),
        ("Error", f"mean {result.mean_pct:+.3f} %, standard deviation {result.s_pct:.3f} %"),
        ("Noise", f"at most {result.noise_k:.3g} K in one integration; the steps give {result.resolution_k:.3g} K"),
        ("Profile", f"{result.profile} states {result.profile_noise_k:g} K"),
        ("Note", f"Fewer than {SETTLED_COUNT} measurements: this is provisional." if result.provisional else None),
    ]
    print_facts(out, facts)
    out.print(f"\nFor the meter's profile:\nnoise_k = {result.noise_k:.3g}")
