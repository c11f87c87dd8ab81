"""calorig unit list, show and select: what changes nothing that a unit stores."""

from typing import Annotated

import typer

from calorig.cli.common import Json, UnitName, print_json


def list_units(unit: UnitName = None, json: Json = False) -> None:
    """List the attached units."""
    from dataclasses import asdict

    from calorig import connect
    from calorig.cli.views.tables import console, print_table
    from calorig.unit import discovery

    if unit:
        with connect.open_unit(unit) as opened:
            found = [discovery.describe(opened)]
    else:
        found = discovery.attached()
    if json:
        print_json({"units": [asdict(one) for one in found]})
    elif found:
        rows = [
            (one.port, one.serial or "-", one.sensor or "-", one.firmware or "-", _remark(one.simulated, one.problem))
            for one in found
        ]
        print_table(console(), ("Port", "Serial", "Sensor", "Firmware", ""), rows, left=5)
    else:
        print("No unit is attached. Plug one in, or try the simulator with --unit sim.")


def _remark(simulated: bool | None, problem: str | None) -> str:
    return ("Simulated. " if simulated else "") + (problem or "")


def show(
    unit: UnitName = None,
    toml: Annotated[bool, typer.Option("--toml", help="Print the file that `unit set --file` takes.")] = False,
    json: Json = False,
) -> None:
    """Show what a unit stores, with the true temperatures and k."""
    from calorig import connect
    from calorig.cli.views.unit import show_unit

    with connect.open_unit(unit) as opened:
        if toml and not json:
            print(opened.calibration().to_toml(), end="")
        else:
            show_unit(opened, json)


def select(
    point: Annotated[int, typer.Argument(min=0, max=16, help="Give the point's number. 0 opens both sensors.")],
    hold: Annotated[
        int, typer.Option(min=1, max=1440, metavar="MINUTES", help="Open the sensors again after this time.")
    ] = 60,
    unit: UnitName = None,
    json: Json = False,
) -> None:
    """Connect a point's resistors, and leave them connected."""
    from calorig import api, connect

    with connect.open_unit(unit) as opened:
        held = api.select_point(opened, point, hold * 60)
    values = held.described()["points"][point - 1] if point and held else {}
    if json:
        print_json({"point": point, "hold_s": hold * 60, "simulated": opened.simulated} | values)
        return
    words = f"Point {point} is connected for {hold} minutes" if point else "Both sensors are open"
    if values:
        words += ": t1 {t1_c:.3f} °C ({r1_ohm} Ω), t2 {t2_c:.3f} °C ({r2_ohm} Ω)".format(**values)
    print(words + (", on a simulated unit." if opened.simulated else "."))
