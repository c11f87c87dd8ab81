"""calorig doctor."""

from itertools import groupby
from typing import Annotated

import typer

from calorig.cli.common import UNITS, Json, option, print_json
from calorig.support.errors import BenchError
from calorig.support.typed import printable


def doctor(
    unit: Annotated[str | None, option("UNIT", f"Use only this unit: {UNITS}. [default: all]", "--unit")] = None,
    udev_rule: Annotated[bool, typer.Option("--udev-rule", help="Only print the udev rule for Linux.")] = False,
    json: Json = False,
) -> None:
    """Find out why a unit does not work, and say how to mend it. No setting is changed."""
    from dataclasses import asdict

    from calorig import connect
    from calorig.cli.views.tables import console, print_status_line
    from calorig.upkeep.flash import doctor as checks

    if udev_rule:
        if json:
            print_json({"name": checks.RULE, "udev_rule": checks.udev_rule()})
        else:
            print(checks.udev_rule(), end="")
        return
    if connect.is_simulator(unit):
        with connect.open_unit(unit) as opened:
            found = checks.examine_unit(opened)
    else:
        found = checks.examine_named(unit) if unit else checks.examine_all()
    healthy = all(one.status != "problem" for one in found)
    if json:
        print_json({"ok": healthy, "findings": [asdict(one) for one in found]})
    else:
        out = console()
        for subject, findings in groupby(found, lambda one: one.subject):
            out.print(printable(subject), style="bold", soft_wrap=True)
            for one in findings:
                print_status_line(out, one.status, one.text)
    if not healthy:
        raise typer.Exit(BenchError.exit_status)
