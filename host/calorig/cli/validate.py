"""calorig validate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import Json, UnitName, option, print_json, tell

if TYPE_CHECKING:
    from calorig.upkeep.validation.result import Validation


def validate(
    unit: UnitName = None,
    output: Annotated[Path | None, option("FILE.pdf", "Write the report, with every figure.", "--output", "-o")] = None,
    json: Json = False,
) -> None:
    """Check this installation and the unit's firmware against published cases. Nothing is changed."""
    from calorig.documents.output import require_free, write
    from calorig.upkeep import validation
    from calorig.upkeep.validation import report

    if output:
        require_free(output)
    result = validation.validate(unit)
    if output:
        write(output, report.pdf(result))
    if json:
        print_json(result.document())
    else:
        _print(result)
    if output or not json:
        tell(f"Wrote {output}." if output else "For a report with every figure, add -o FILE.pdf.")
    if not result.passed:
        raise typer.Exit(1)


def _print(result: "Validation") -> None:
    from rich.text import Text

    from calorig.cli.views.tables import console, print_facts, print_table
    from calorig.support.typed import printable

    out, words = console(), {True: Text("agrees", "green"), False: Text("DEVIATES", "bold red")}
    print_facts(out, result.facts())
    out.print()
    rows = [(case.name, case.title, words[case.agrees], str(len(case.checks))) for case in result.cases]
    print_table(out, ("Case", "What", "Result", "Checks"), rows, left=3)
    for case in result.cases:
        wrong = [f"{one.what}: {one.found}, not {one.expected}" for one in case.checks if not one.agrees]
        if not case.agrees:
            lines = [f"\n{case.name}:", *wrong, *filter(None, [case.problem])]
            out.print("\n  ".join(map(printable, lines)), soft_wrap=True)
    out.print(f"\n{result.conclusion()}", style="bold green" if result.passed else "bold red")
    out.print(printable(result.scope()), style=None if result.unit.state == "attached" else "bold magenta")
