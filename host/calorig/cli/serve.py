"""calorig serve."""

from typing import Annotated

import typer

from calorig.cli.common import UNITS, ArchiveName, Json, option, tell

_Several = list[str] | None


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Serve the page on this port. 0 takes a free one.")
    ] = 8434,
    unit: Annotated[
        _Several, option("UNIT", f"Use this unit: {UNITS}. Repeat it for more. [default: all]", "--unit")
    ] = None,
    meter_port: Annotated[_Several, option("PORT", "Read through this optical head. Give one for each --unit.")] = None,
    profile: Annotated[
        _Several, option("NAME|FILE", "Offer this type of meter. The first that you give is preset.")
    ] = None,
    plan: Annotated[_Several, option("NAME|FILE", "Offer this test plan. The first that you give is preset.")] = None,
    multimeter: Annotated[
        _Several, option("ADDRESS", "Offer this SCPI multimeter for recalibration and acceptance.")
    ] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Serve the bench page for a browser on this PC. Open the address that is printed. Ctrl-C aborts all runs."""
    import signal
    from contextlib import closing
    from json import dumps

    from calorig.archive import Archive
    from calorig.cli.terminal import stopping_signals
    from calorig.web.benches.room import Room
    from calorig.web.server import Server, listen

    with (
        listen(port) as listener,
        Archive(archive) as opened,
        closing(Room(opened, unit or (), meter_port or (), profile or (), plan or (), multimeter or ())) as room,
        Server(room, listener) as server,
    ):
        signals = []
        for number in stopping_signals():
            signal.signal(number, lambda number, _: signals.append(number))
        print(dumps({"url": server.url}) if json else server.url, flush=True)
        tell("Open this address in a browser. Ctrl-C aborts all runs, and ends the server.")
        server.wait(until=lambda: bool(signals))
    raise typer.Exit(130)
