"""calorig sim."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import Json, tell

if TYPE_CHECKING:
    from threading import Event


def sim(
    scenario: Annotated[Path | None, typer.Argument(metavar="[SCENARIO.toml]", show_default=False)] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The unit's TCP port; 0 takes a free one.")] = 0,
    json: Json = False,
) -> None:
    """Run a simulated unit and meter in real time.

    Prints the unit's port, then that of an optical head on its meter.
    """
    import threading
    from json import dumps

    from calorig.sim.rig import Rig
    from calorig.sim.scenario import load
    from calorig.sim.server import Server

    server = Server(Rig(load(scenario), real_time=True), port)
    unit, head = server.unit.url, server.optical_head.url
    print(dumps({"unit": unit, "meter_port": head, "simulated": True}) if json else f"{unit}\n{head}", flush=True)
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
