"""The verbs of `calorig runs` for a unit's checks and the clock."""

from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import ArchiveName, Json, option, print_json, tell
from calorig.support.errors import InputError
from calorig.support.typed import printable

if TYPE_CHECKING:
    from calorig.archive.check_state import CheckState

_SCREENFUL = 20
_Who = Annotated[str, option("TEXT", "Put this name in the audit trail.", "--operator")]
_Reason = Annotated[str, option("TEXT", "Put this reason in the audit trail.", "--reason")]


def checks(
    unit: Annotated[str | None, option("SERIAL", "Show only the checks of this unit.")] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Show whether the check meter found each unit in control, and which runs to repeat.

    The exit status is 1 if a unit is out of control. To make a check, use `calorig verify --check-meter`.

    For altered records, use `calorig runs check`. For one PDF, use `calorig certificate check`.
    """
    from calorig.archive import Archive, check_state
    from calorig.archive.location import is_named

    with Archive(archive, create=not is_named(archive)) as opened:
        states = check_state.states(opened, unit)
    if json:
        print_json({"units": [state.document() for state in states]})
    elif states:
        print(printable("\n\n".join("\n".join(_lines(state)) for state in states)))
    else:
        tell("The archive has no such checks. `calorig verify --check-meter` makes one.")
    if any(state.gate.closed_by for state in states):
        raise typer.Exit(1)


def restart_checks(
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="Give the unit's serial.")],
    operator: _Who,
    reason: _Reason,
    simulated: Annotated[bool, typer.Option("--simulated", help="Take the simulated unit of that name.")] = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Start a unit's checks afresh, as when the check meter itself has changed."""
    from calorig.archive import Archive, check_state

    with Archive(archive, create=False) as opened:
        found = [state for state in check_state.states(opened, unit) if state.simulated or not simulated]
        if not found:
            raise InputError(
                f"The archive has no checks of unit {unit}.", command="`calorig runs checks` shows the units."
            )
        state = found[0]  # a real unit comes before its simulated namesake
        opened.restart_checks(state.unit, state.simulated, who=operator, reason=reason)
    if json:
        print_json({"restarted": state.unit, "simulated": state.simulated})
    tell(f"The next check of unit {state.unit}{_mark(state)} starts a new baseline.")
    if state.gate.closed_by:
        tell("The unit stays out of control until a second check agrees with that one.")


def confirm_clock(operator: _Who, reason: _Reason, archive: ArchiveName = None, json: Json = False) -> None:
    """Declare that this computer's clock is right, and later dates in the archive wrong."""
    from calorig.archive import Archive

    with Archive(archive, create=False) as opened:
        opened.confirm_clock(who=operator, reason=reason)
    if json:
        print_json({"confirmed": True})
    tell("It is in the audit trail. Runs from now on go by this clock.")


def _mark(state: "CheckState") -> str:
    return " (simulated)" if state.simulated else ""


def _lines(state: "CheckState") -> list[str]:
    from calorig.archive.check_state import STANDINGS
    from calorig.domain.checks import Restart
    from calorig.run.wording import VERDICTS

    lines = [f"Unit {state.unit}{_mark(state)}: {state.words}"]
    if len(state.gate.events) > _SCREENFUL:
        lines.append(f"  These are the last {_SCREENFUL}. --json gives all.")
    for event in state.gate.events[-_SCREENFUL:]:
        if isinstance(event, Restart):
            lines.append(f"  {event.place.at:%Y-%m-%d %H:%M}  restarted by {event.who}: {event.reason}")
            continue
        check = event.check
        line = f"  {check.place.at:%Y-%m-%d %H:%M}  {check.run}  meter {check.meter}  {STANDINGS[event.standing]}"
        if worst := event.worst:
            line += f" (point {worst.point}: {worst.shift_pct:+.3f} %, limit {worst.limit_pct:.3f} %)"
        lines.append(line)
    if state.to_repeat:
        lines.append("These runs get no certificate. Verify their meters again:")
    for run in state.to_repeat:
        order = f"  order {run['order']}" if run["order"] else ""
        lines.append(f"  {run['run']}  meter {run['meter']}  {VERDICTS[run['verdict']]}{order}")
    for run_id, numbers in state.to_withdraw.items():
        lines += [
            f"Withdraw certificate {number}, or amend it for a new run: run {run_id} is in doubt." for number in numbers
        ]
    return lines
