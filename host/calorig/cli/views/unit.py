"""What a unit stores, as the operator reads it."""

from calorig.cli.common import print_json
from calorig.cli.views.tables import console, figure, print_facts, print_table
from calorig.domain.calibration import Calibration
from calorig.unit import Unit

_STORED = {
    "point": ("\nPoint", "d"),
    "nominal_t1_c": ("Nominal t1\n°C", "g"),
    "nominal_t2_c": ("Nominal t2\n°C", "g"),
    "permissible_error_pct": ("Permissible\n±%", "g"),
    "uncertainty_pct": ("Declared U\n%", "g"),
    "integrations": ("\nIntegrations", "d"),
}
_MEASURED = {
    "point": ("\nPoint", "d"),
    "r1_ohm": ("R1\nΩ", ".4f"),
    "r2_ohm": ("R2\nΩ", ".4f"),
    "t1_c": ("True t1\n°C", ".3f"),
    "t2_c": ("True t2\n°C", ".3f"),
    "k_inlet_mj_m3k": ("k inlet\nMJ/(m³·K)", ".4f"),
    "k_outlet_mj_m3k": ("k outlet\nMJ/(m³·K)", ".4f"),
}
_QUALITY = {
    "point": ("\nPoint", "d"),
    "u1_ppm": ("u(R1)\nppm", "g"),
    "u2_ppm": ("u(R2)\nppm", "g"),
    "correlation": ("\nCorrelation", ".9g"),
    "drift_ppm_year": ("Drift\n±ppm/year", "g"),
    "tempco_ppm_k": ("Temperature\n±ppm/K", "g"),
    "drift_correlation": ("Drift's\ncorrelation", ".9g"),
}


def show_unit(unit: Unit, json: bool) -> None:
    calibration = unit.calibration()
    stored = calibration.described()
    run_count = unit.run_count()
    if json:
        about = {"port": unit.port.name, "firmware": unit.firmware, "platform": unit.platform}
        board = {"board": unit.board, "certifiable": unit.certifiable, "has": sorted(unit.has)}
        print_json(about | board | {"simulated": unit.simulated, "run_count": run_count} | stored)
        return
    out = console()
    facts = [
        ("Unit", f"{stored['serial']} on {unit.port.name}{', SIMULATED' if unit.simulated else ''}"),
        ("Firmware", unit.firmware),
        ("Board", unit.board + ("" if unit.certifiable else ", whose results cannot be certified")),
        ("Sensor", stored["sensor"]),
        (
            "Calibrated",
            stored["calibrated"] + ("" if calibration.board_c is None else f", at {calibration.board_c:g} °C"),
        ),
        ("Reference", calibration.reference),
        ("Due", stored["due"]),
        ("Two wires", _two_wires(calibration)),
        ("U of a run", "computed" if calibration.has_budget else "declared: the data to compute it are not stored"),
        ("Runs", "lost" if run_count is None else str(run_count)),
        ("Room", f"{stored['room_c']:g} ± {stored['room_range_k']:g} °C"),
        ("t3 and t4", f"{stored['t3_ohm']} Ω, {stored['t3_c']:.2f} °C"),
    ]
    print_facts(out, facts)
    for columns in (_MEASURED, _STORED, _QUALITY):
        out.print()
        rows = [[figure(point[key], spec) for key, (_, spec) in columns.items()] for point in stored["points"]]
        print_table(out, [heading for heading, _ in columns.values()], rows)


def _two_wires(calibration: Calibration) -> str:
    second = calibration.two_wire
    if second is None:
        return "not calibrated"
    return f"calibrated on {second.calibrated}; the relays repeat within {second.repeatability_ohm * 1e3:.2f} mΩ"
