"""calorig sim."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import Json, option, tell

if TYPE_CHECKING:
    from threading import Event


def sim(
    scenario: Annotated[
        Path | None, typer.Argument(metavar="[SCENARIO.toml]", help="Simulate this unit and meter.", show_default=False)
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Serve the unit on this TCP port. 0 takes a free one.")
    ] = 0,
    multimeter: Annotated[
        str, option("MODEL", "Simulate this model: 34465A (the default), 34461A, 34401A, DMM6500 or 2000.")
    ] = "",
    json: Json = False,
) -> None:
    """Run a simulated unit and meter in real time.

    Prints the unit's port, then that of an optical head on its meter, then a multimeter's address.
    """
    import threading
    from json import dumps

    from calorig.sim.multimeter import MultimeterServer, SimulatedMultimeter
    from calorig.sim.rig import Rig
    from calorig.sim.scenario import load
    from calorig.sim.server import Server

    rig = Rig(load(scenario), real_time=True)
    ohmmeter = MultimeterServer(SimulatedMultimeter(rig, multimeter)).url
    server = Server(rig, port)
    unit, head = server.unit.url, server.optical_head.url
    addresses = {"unit": unit, "meter_port": head, "multimeter": ohmmeter}
    print(dumps(addresses | {"simulated": True}) if json else "\n".join(addresses.values()), flush=True)
    tell(f"A simulated unit is running. In another terminal: calorig verify --unit {unit}")
    tell("Enter presses the meter's autointegration key. Ctrl-C ends the simulator.")
    threading.Thread(target=_press_on_enter, args=(server.key,), daemon=True).start()
    server.serve()


def _press_on_enter(key: "Event") -> None:
    import os
    import signal
    from contextlib import suppress

    if hasattr(signal, "pthread_sigmask"):  # in the background, reading the terminal must not stop the process
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTTIN})
    with suppress(OSError, ValueError, AttributeError):
        while os.read(sys.stdin.fileno(), 1024):
            key.set()
