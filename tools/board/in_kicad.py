"""PYTHON in_kicad.py BOARD FOLDER: what needs KiCad itself, run by the Python that has its module `pcbnew`.

Fills the ground, and writes the rule check's report, the Gerber and drill files, and layout.json. Imports nothing of
calorig, and never saves the board.
"""

import json
import sys
from pathlib import Path
from typing import Any

import pcbnew

LAYERS = ("F_Cu", "B_Cu", "F_Mask", "B_Mask", "F_SilkS", "B_SilkS", "F_Paste", "Edge_Cuts")


def plot(board: Any, folder: Path) -> None:
    plotter = pcbnew.PLOT_CONTROLLER(board)
    options = plotter.GetPlotOptions()
    options.SetOutputDirectory(str(folder))
    options.SetPlotFrameRef(False)
    options.SetUseAuxOrigin(True)
    options.SetUseGerberProtelExtensions(True)
    options.SetUseGerberX2format(False)  # older viewers stumble over its attributes
    options.SetSubtractMaskFromSilk(False)
    options.SetDrillMarksType(0)  # none, or each hole gets a dot of ink
    for layer in LAYERS:
        plotter.SetLayer(getattr(pcbnew, layer))
        plotter.OpenPlotfile(layer, pcbnew.PLOT_FORMAT_GERBER, layer)
        plotter.PlotLayer()
    plotter.ClosePlot()
    drills = pcbnew.EXCELLON_WRITER(board)
    drills.SetOptions(False, False, board.GetDesignSettings().GetAuxOrigin(), False)  # plated and unplated holes apart
    drills.SetFormat(True)  # millimetres
    drills.CreateDrillandMapFilesSet(str(folder), True, False)


def describe(board: Any) -> dict[str, list[dict[str, Any]]]:
    """In the Gerbers' millimetres: from the lower left corner, with y upwards."""
    origin = board.GetDesignSettings().GetAuxOrigin()

    def place(point: Any) -> tuple[float, float]:
        return round((point.x - origin.x) / 1e6, 4), round((origin.y - point.y) / 1e6, 4)

    layout: dict[str, list[dict[str, Any]]] = {"parts": [], "pads": []}
    for part in board.GetFootprints():
        if part.GetAttributes() & pcbnew.FP_EXCLUDE_FROM_BOM:
            continue
        reference, pads = part.GetReference(), [pad for pad in part.Pads() if pad.GetNumber()]
        box = pads[0].GetBoundingBox() if pads else part.GetBoundingBox()
        for pad in pads:
            box.Merge(pad.GetBoundingBox())
            back = not pad.IsOnLayer(pcbnew.F_Cu)
            layout["pads"].append(
                {"reference": reference, "pin": pad.GetNumber(), "at_mm": place(pad.GetPosition()), "back": back}
            )
        layout["parts"].append(
            {
                "reference": reference,
                "value": part.GetValue(),
                "footprint": str(part.GetFPID().GetUniStringLibId()),
                "centre_mm": place(box.GetCenter()),
                "rotation_deg": part.GetOrientationDegrees() % 360,
                "back": part.IsFlipped(),
            }
        )
    return layout


def main() -> None:
    board, folder = pcbnew.LoadBoard(sys.argv[1]), Path(sys.argv[2])
    board.BuildConnectivity()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    board.BuildConnectivity()
    pcbnew.WriteDRCReport(board, str(folder / "rule-check.txt"), pcbnew.EDA_UNITS_MILLIMETRES, True)
    plot(board, folder)
    (folder / "layout.json").write_text(json.dumps(describe(board)), encoding="utf-8")


if __name__ == "__main__":
    main()
