"""A run's record from made-up samples, with no simulator."""

import datetime

from calorig.domain import profile, series
from calorig.domain.evaluation import recompute
from calorig.domain.plans import Plan
from calorig.domain.records import MeterFacts, Run, UnitFacts
from calorig.domain.setup import RunSetup
from calorig.upkeep.validation.heat_cases import example_unit
from tests.made_up import LITRE, Notebook

DAY = datetime.date(2026, 1, 1)
UNIT = example_unit().changed(calibrated=DAY)
METER = MeterFacts(
    manufacturer="A", model="B", kind="heat", flow_sensor="inlet", litres_per_pulse=50, sources={"flow_sensor": "meter"}
)
SETUP = RunSetup("pulses", UNIT, METER, profile.load("multical-803").changed(digits=20, delta_min_k=3, delta_max_k=178))


def run_of(noise_k=0, **keys):
    usual = {"started": datetime.datetime(2026, 1, 1), "plan": Plan(points=(2,)), "meter": METER, "verdict": "pass"}
    unit = UnitFacts(chip_id="0", platform="sim", firmware="0", calibration=UNIT)
    facts = {"run": "1", "mode": "pulses", "simulated": True, "unit": unit}
    return Run(profile=SETUP.profile.changed(noise_k=noise_k), **facts | usual | keys)


def measured(error_pct, number=2, step_uj=1, offset_k=0, **keys):
    """A run that measures the point with one dose of 10 m³, and confirms that."""
    run = run_of(**keys)
    conditions = RunSetup.of(run).conditions
    book = Notebook(
        conditions, **{conditions.points[number].use: step_uj}, volume=10 * LITRE, t1=10**7, t2=10**7
    ).opened()
    book.offset_k = offset_k
    book.series("measure", number, error_pct, after_s=60, litres=10_000).series(
        "confirm", number, error_pct, after_s=200
    )
    return recompute(run.changed(series=series.recorded(book.closed())))
