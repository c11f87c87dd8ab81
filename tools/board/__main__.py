"""python -m tools.board FOLDER: check the circuit's rules, and write its KiCad netlist, bill and drawing."""

import argparse
import logging
import os
import sys
from contextlib import chdir
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import bill, drawing

_PLACES = (
    "/usr/share/kicad/symbols",
    "/Applications/KiCad/KiCad.app/Contents/SharedSupport/symbols",
)


def symbols() -> Path | None:
    named = os.environ.get("KICAD_SYMBOL_DIR")
    places = map(Path, [named] if named else _PLACES)
    return next((place.resolve() for place in places if (place / "Device.kicad_sym").exists()), None)


def build(sensor: str, library: Path) -> Any:
    """SKiDL opens log files in the working folder as it is imported."""
    logging.disable(logging.WARNING)  # of each KiCad release that is not installed
    import skidl

    from .circuit import Board

    logging.disable(logging.NOTSET)
    skidl.logger.rt_logger.warning.reset()
    skidl.logger.rt_logger.bare_warning.reset()
    skidl.logger.stop_log_file_output()
    skidl.set_default_tool(skidl.KICAD6)
    skidl.lib_search_paths[skidl.KICAD6] = [str(library)]
    board = Board(sensor)
    circuit = board.ground.circuit
    circuit.blocks = board.blocks
    circuit.check_tags = lambda: None  # every part has one; SKiDL 3.0 wants one on the top sheet too, and refuses it
    return circuit


def complaints(circuit: Any) -> int:
    """Warnings count as errors do: to SKiDL an open ground is only a warning."""
    from skidl.logger import erc_logger

    circuit.ERC()
    return sum(getattr(erc_logger, kind).count for kind in ("error", "warning", "bare_error", "bare_warning"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.board", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sensor", type=str.capitalize, choices=bill.SENSORS, default="Pt500")
    arguments = parser.parse_args()
    library, folder = symbols(), arguments.folder.resolve()
    if not find_spec("skidl"):
        parser.error("SKiDL is missing. Run `pip install '.[board]'`.")
    if library is None:
        parser.error("KiCad's symbols are missing. Install kicad-symbols, or name their folder in KICAD_SYMBOL_DIR.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"Cannot make {folder}: {error.strerror}. Name another folder.")
    with TemporaryDirectory() as scratch, chdir(scratch):
        circuit = build(arguments.sensor, library)
        if complaints(circuit):
            sys.exit("The rule check failed, and nothing was written.")
        netlist, table, picture = (folder / f"calorig-{arguments.sensor}.{end}" for end in ("net", "csv", "svg"))
        circuit.generate_netlist(file_=str(netlist), do_backup=False, track_src=False)
        bill.write(table, [bill.Placed(part.ref, part.value, part.footprint) for part in circuit.parts])
        picture.write_text(drawing.draw(circuit.blocks), encoding="utf-8")
    print(netlist, table, picture, sep="\n")


if __name__ == "__main__":
    main()
