"""python -m tools.board FOLDER: check the circuit's rules, and write its KiCad netlist and bill of materials."""

import argparse
import csv
import logging
import os
import sys
from collections import defaultdict
from contextlib import chdir
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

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
    circuit = Board(sensor).ground.circuit
    circuit.check_tags = lambda: None  # every part has one; SKiDL 3.0 wants one on the top sheet too, and refuses it
    return circuit


def complaints(circuit: Any) -> int:
    """Warnings count as errors do: to SKiDL an open ground is only a warning."""
    from skidl.logger import erc_logger

    circuit.ERC()
    return sum(getattr(erc_logger, kind).count for kind in ("error", "warning", "bare_error", "bare_warning"))


def write_bill(circuit: Any, path: Path) -> None:
    groups = defaultdict(list)
    for part in circuit.parts:
        # A connector's value is its label on the board, and no matter for the order.
        value = "" if part.ref_prefix in ("J", "SW") else part.value
        groups[part.ref_prefix, part.description, value, part.footprint].append(part.ref)
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["Quantity", "References", "Value", "Description", "Footprint"])
        rows.writerow([1, "", "Raspberry Pi Pico H", "RP2040 board with headers, for the two sockets", ""])
        for (_, about, value, footprint), references in sorted(groups.items()):
            rows.writerow([len(references), " ".join(references), value, about, footprint])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.board", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sensor", type=str.capitalize, choices=("Pt100", "Pt500", "Pt1000"), default="Pt500")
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
        netlist, bill = (folder / f"calorig-{arguments.sensor}.{ending}" for ending in ("net", "csv"))
        circuit.generate_netlist(file_=str(netlist), do_backup=False, track_src=False)
        write_bill(circuit, bill)
    print(netlist, bill, sep="\n")


if __name__ == "__main__":
    main()
