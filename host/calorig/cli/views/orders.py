"""An order's state, and what issuing for it would do."""

from typing import TYPE_CHECKING, Any

from calorig.cli.views.run import SIMULATED
from calorig.cli.views.runs import minute, verdict_cell
from calorig.cli.views.tables import Cell, console, print_facts, print_table
from calorig.orders.certified import Certified
from calorig.orders.standing import Standing
from calorig.support.typed import printable

if TYPE_CHECKING:
    from calorig.orders.issuing import Preview

_FAILED_LATER = "It failed a later run, which does not decide."
_LONGEST_TABLE = 500  # rows; rich takes about a second for each thousand


def as_json(standing: Standing, certified: Certified) -> dict[str, Any]:
    meters = [
        {
            "serial": serial,
            "verdict": line and line["verdict"],
            "run": line and line["run"],
            "failed_later": serial in standing.failed_later,
            "certificates": [each.document() for each in certified.by_serial.get(serial, ())],
            "set_aside": [
                {"run": each.line["run"], "verdict": each.line["verdict"], "reason": each.reason}
                for each in standing.set_aside[serial]
            ],
        }
        for serial, line in standing.meters.items()
    ]
    return {
        "order": standing.order,
        "plan": standing.plan,
        "listed": standing.listed,
        "simulated": standing.simulated,
        "passed": len(standing.judged("pass")),
        "failed": len(standing.judged("fail")),
        "left": len(standing.left),
        "meters": meters,
        "unlisted": [line["meter"] for line in standing.strays],
    }


def print_standing(standing: Standing) -> None:
    out = console()
    if standing.simulated:
        out.print(SIMULATED, style="bold magenta")
    serials = list(standing.meters)
    if len(serials) > _LONGEST_TABLE:
        passed = {serial for serial, line in standing.meters.items() if line and line["verdict"] == "pass"}
        serials = [serial for serial in serials if serial not in passed or serial in standing.failed_later]
    rows = [_row(standing, serial) for serial in serials[:_LONGEST_TABLE]]
    if rows:
        print_table(out, ("Meter", "Verdict", "Deciding run", "Started", "Remark"), rows, left=5)
        out.print()
    hidden = len(standing.meters) - len(rows)
    tally = f"{len(standing.judged('pass'))} passed, {len(standing.judged('fail'))} failed, {len(standing.left)} left"
    facts = [
        ("Order", standing.order),
        ("Plan", standing.plan),
        ("List", None if standing.listed else "none, so every meter that was run counts"),
        ("Meters", f"{len(standing.meters)}: {tally}"),
        ("Not shown", f"{hidden} meters, the passed ones first; --json has them all" if hidden else None),
        ("Not on the list", ", ".join(line["meter"] or "" for line in standing.strays)),
    ]
    print_facts(out, facts)


def _row(standing: Standing, serial: str) -> list[Cell]:
    if line := standing.meters[serial]:
        remark = _FAILED_LATER if serial in standing.failed_later else ""
        return [serial, verdict_cell(line["verdict"], True), line["run"], minute(line["started"]), remark]
    others = standing.set_aside[serial]
    return [serial, "left", "", "", f"Its last run does not decide: {others[-1].words}." if others else ""]


def print_certified(certified: Certified) -> None:
    for serial, found in certified.by_serial.items():
        for each in found:
            print(printable(f"Meter {serial}, certificate {each}"))
    for serial, each in certified.overtaken:
        print(
            printable(
                f"Certificate {each.number} is of a run that does not decide meter {serial}. Replace or withdraw it."
            )
        )


def preview_lines(preview: "Preview") -> list[str]:
    from calorig.orders.issuing import numbers_text

    lines = []
    for each in preview.planned:
        what = "a specimen"
        if each.number:
            what = f"{'gets' if each.new else 'already has'} certificate {each.number}"
        if each.replaces:
            what += f", which replaces certificate {each.replaces}"
        lines.append(f"Meter {each.meter}, run {each.run}, {each.verdict}: {what}")
    lines += [f"Meter {each.meter}, run {each.run} is left out. {each.refused}" for each in preview.left_out]
    if preview.untested:
        lines.append(f"Not tested yet: {', '.join(preview.untested)}.")
    if not preview.specimens:
        lines.append(f"To be numbered: {numbers_text(preview.new_numbers)}.")
    return lines
