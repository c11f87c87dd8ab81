"""Figures as their sources print them, for `calorig validate` and for the tests."""

import math
from typing import Any

IF97 = "IAPWS R7-97(2012), table 5"
# K, MPa, v in m³/kg, h in kJ/kg
WATER = [
    (300, 3, 0.100215168e-2, 115.331273),
    (300, 80, 0.971180894e-3, 184.142828),
    (500, 3, 0.120241800e-2, 975.542239),
]

EN_60751 = "EN 60751, the table for Pt100"
PT100_OHM = {-200: 18.52, -100: 60.26, -40: 84.27, 0: 100.00, 100: 138.51, 200: 175.86, 850: 390.48}

# The example unit's measured resistances are the simulator's own, in sim/example_unit.py.
KAMSTRUP = 'Kamstrup A/S, "Technical description: Calibration unit for MULTICAL 803"'
NOMINAL_C = [(44.3, 41.0), (80.0, 65.0), (160.0, 20.0), (15.0, 18.3), (6.0, 20.0)]
NOMINAL_OHM = {
    "Pt500": [(586.002, 579.635), (654.484, 625.800), (805.272, 538.968), (529.247, 535.664), (511.715, 538.968)],
    "Pt100": [(117.200, 115.927), (130.897, 125.160), (161.054, 107.794), (105.849, 107.133), (102.343, 107.794)],
}
NOMINAL_K = {"inlet": [4.1381, 4.0714, 3.8314, 4.1818, 4.1896], "outlet": [4.1437, 4.1081, 4.2148, 4.1794, 4.1822]}

TRUE_C = [(44.081, 40.751), (79.352, 65.025), (159.685, 20.023), (15.151, 18.390), (6.088, 20.023)]
TRUE_K = {"inlet": [4.1385, 4.0729, 3.8325, 4.1816, 4.1895], "outlet": [4.1440, 4.1078, 4.2145, 4.1792, 4.1821]}

REPORT_VOLUME_L = [30000, 6900, 700, 30800, 7100]
REPORT_TRUE_KWH = [114.85, 111.85, 104.08, 115.91, 115.14]
REPORT_MEASURED_KWH = [114.70, 111.80, 104.00, 115.90, 115.00]
REPORT_ERROR_PCT = [-0.13, -0.04, -0.07, -0.01, -0.12]
REPORT_POINT_1_WH = 114847.2106

CERTIFICATE_VOLUME_L = 192000
CERTIFICATE_TRUE_KWH = [735.02, 3112.25, 28547.03, 722.57, 3113.55]
CERTIFICATE_MEASURED_KWH = [734.86, 3111.89, 28544.69, 722.74, 3112.95]
CERTIFICATE_ERROR_PCT = [-0.02, -0.01, -0.01, 0.02, -0.02]

MPE_PCT = [1.41, 0.70, 0.52, 1.41, 0.71]
ACCEPT_LIMIT_PCT = [1.16, 0.61, 0.50, 1.17, 0.62]
# By point: U(ΔΘ) and the repeatability s, which give U; all in per cent.
UNCERTAINTY_PCT = {4: (100 * 0.013 / 3.3, 0.25, 0.64), 3: (0.012, 0.01, 0.023)}


def rectangle(value: float, half_width: float, **keys: Any) -> dict[str, Any]:
    return {"value": value, "half_width": half_width, "distribution": "rectangular"} | keys


def _sum_of(inputs: dict[str, Any], **keys: Any) -> dict[str, Any]:
    return {"model": " + ".join(inputs), "inputs": inputs} | keys


FLUKE = "Fluke Calibration's application note on a type S thermocouple system at 1000 °C"
THERMOCOUPLE = _sum_of(
    {f"A{n}": {"value": 0, "u": 0.01} for n in (1, 2, 3)}
    | {"B2": rectangle(0, 0.013), "B6": rectangle(0, 0.1)}
    | {
        name: {"value": 0, "U": size, "k": 2}
        for name, size in {"B1": 0.38, "B3": 0.56, "B4": 0.13, "B5": 0.26, "B7": 0.20, "B8": 0.23}.items()
    },
    correlations=[{"between": ["B1", "B3"], "r": 1}],
)
CHECK_STANDARD_C = [1000.025, 1000.014, 1000.042, 1000.022, 1000.008, 1000.031, 1000.021]

ROESKE = 'D. Röske (PTB), "Freie Software zur Messunsicherheitsberechnung"'
TORQUE = {
    "model": "m * g * l * (1 - air / steel) * cos(alpha) + R + A + F",
    "inputs": {
        "m": {"value": [0.00040773594, 0.004077139, 0.040770601, 0.4077028], "u": [1e-8, 2e-8, 3e-8, 2.7e-7]},
        "g": {"value": 9.812524, "u": 5e-6},
        "l": {"value": 0.25, "u": 5e-6},
        "air": {"value": 1.2, "u": 0.0462},
        "steel": {"value": 7975, "u": 6.09},
        "alpha": {"value": 0, "u": 0.000714},
    }
    | {name: {"value": 0, "u": 2.9e-7} for name in "RAF"},
}
TORQUE_NM = [0.00100008, 0.0100003, 0.100001, 0.999998]
TORQUE_RELATIVE_U = [1.00657e-3, 1.09198e-4, 4.28893e-5, 4.17034e-5]

GUM = "JCGM 100:2008 (GUM), examples H.1 and H.3"
END_GAUGE = {
    "model": "ls + d + d1 + d2 - ls * (dalpha * (theta + cycle) + alpha * dtheta)",
    "coverage": 0.99,
    "inputs": {
        "ls": {"value": 50_000_623, "U": 75, "k": 3, "dof": 18},
        "d": {"value": 215, "u": 5.8, "dof": 24},
        "d1": {"value": 0, "U": 10, "coverage": "95 %", "dof": 5},
        "d2": {"value": 0, "U": 20, "k": 3, "dof": 8},
        "alpha": rectangle(11.5e-6, 2e-6),
        "theta": {"value": -0.1, "u": 0.2},
        "cycle": {"value": 0, "half_width": 0.5, "distribution": "arcsine"},
        "dalpha": rectangle(0, 1e-6, dof=50),
        "dtheta": rectangle(0, 0.05, dof=2),
    },
}
THERMOMETER_C = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
CORRECTIONS_K = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]

JCGM_101 = "JCGM 101:2008, 9.2.3"
FOUR_RECTANGLES = _sum_of({name: rectangle(0, math.sqrt(3)) for name in "abcd"}, coverage=0.95)

DKD = "PTB/DKD, Vergleichsbericht DKD-V 11-2 (2020), doi:10.7795/550.20200211"
# The reference value, its U, χ², the critical χ², and each participant's |En|. The results are in dkd-v-11-2.csv.
COMPARISON = {
    "2 m/s": (0.9978, 0.0054, 1.783, 15.507, [0.09, 0.02, 0.62, 0.15, 0.02, 0.09, 0.01, 0.18, 0.09]),
    "5 m/s": (0.9985, 0.0026, 2.088, 18.307, [0.53, 0.26, 0.27, 0.05, 0.08, 0.05, 0.16, 0.02, 0.03, 0.18, 0.28]),
    "10 m/s": (1.0002, 0.0021, 2.693, 18.307, [0.48, 0.04, 0.1, 0.12, 0.26, 0.02, 0.17, 0.05, 0.47, 0.29, 0.25]),
    "15 m/s": (1.0014, 0.0018, 3.698, 16.919, [0.06, 0.04, 0.12, 0.06, 0.16, 0.23, 0.08, 0.89, 0.31, 0.13]),
    "20 m/s": (1.0014, 0.0021, 2.274, 15.507, [0.47, 0.41, 0.09, 0.07, 0.31, 0.04, 0.28, 0.11, 0.23]),
    "35 m/s": (1.0013, 0.0018, 3.573, 14.067, [0.49, 0.47, 0.06, 0.53, 0.18, 0.12, 0.46, 0.17]),
    "50 m/s": (1.0002, 0.003, 1.82, 7.815, [0.49, 0.13, 0.02, 0.4]),
}
