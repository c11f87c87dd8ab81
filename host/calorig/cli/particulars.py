"""calorig certificate particulars."""

from typing import Annotated

import typer

from calorig.cli import issuing
from calorig.cli.common import ArchiveName, Json, fields_of, option, print_json, tell


def particulars(
    run: issuing.RunId = None,
    order: Annotated[str | None, option("TEXT", "Take each deciding run of this order, in place of RUN.")] = None,
    type_approval: Annotated[str | None, option("TEXT", "State the number of the meter's type certificate.")] = None,
    year_of_marking: Annotated[
        str | None, option("YEAR", "State the year in its metrology marking, such as 2021 or M21.")
    ] = None,
    least_c: Annotated[str | None, option("°C", "State the lowest temperature that it is rated for.")] = None,
    most_c: Annotated[str | None, option("°C", "State the highest temperature that it is rated for.")] = None,
    delta_min_k: Annotated[str | None, option("K", "State the least ΔΘ that it is rated for.")] = None,
    delta_max_k: Annotated[str | None, option("K", "State the greatest ΔΘ that it is rated for.")] = None,
    seals: Annotated[
        str | None, option("TEXT", "Describe its seals on receipt: intact, broken, missing, or your own words.")
    ] = None,
    new_seal: Annotated[
        str | None, option("TEXT", "State the mark or number of the seal applied after the test.")
    ] = None,
    condition: Annotated[
        str | None, option("TEXT", "Describe it as received: undamaged, damaged, or your own words.")
    ] = None,
    registers_as_found: Annotated[
        str | None, option("TEXT", "State its registers as received. [default: as read before its first run]")
    ] = None,
    installed_at: Annotated[str | None, option("TEXT", "State where the meter is or was installed.")] = None,
    display_check: Annotated[
        str | None, option("agrees|differs", "State whether its display shows what its data port sends.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="With --order, also replace what was entered for a single meter.")
    ] = False,
    by: Annotated[str, option("NAME", "Record who enters this. [default: your login]")] = "",
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Enter what a verification or a dispute states of the meter, or show what is entered."""
    from calorig.archive import Archive
    from calorig.cli.views.certificate import print_particulars
    from calorig.documents import intake, laboratory
    from calorig.domain.particulars import MeterParticulars
    from calorig.orders import deciding_runs

    issuing.require_one(run, order)
    settings, given = laboratory.load(), MeterParticulars.parse(fields_of(MeterParticulars, locals()), "Options")
    with Archive(archive, create=False) as store:
        ids = [run or ""] if order is None else deciding_runs.of(order, store, settings).deciding_runs()
        clashes = []
        if given != MeterParticulars() and order is None:
            intake.enter(store, ids, given, by)
        elif given != MeterParticulars():
            clashes = intake.enter_for_order(store, ids, given, by, overwrite)
        shown = []
        for record in map(store.get, ids):
            found = intake.of(store, record)
            lacks = {kind: found.lacks(settings.needs(kind), record) for kind in ("verification", "dispute")}
            stated = found.particulars.model_dump(exclude={"format"})
            shown.append({"run": record.run, "meter": record.meter.serial, "particulars": stated, "lacks": lacks})
    if json:
        print_json({"runs": shown, "overwritten" if overwrite else "kept": [vars(each) for each in clashes]})
    else:
        print_particulars(shown)
    for each in clashes:
        tell(f"{'Overwritten' if overwrite else 'Kept as entered'} for {each}")
    if clashes and not overwrite:
        tell("To change one, name its run. --overwrite replaces them all.")
