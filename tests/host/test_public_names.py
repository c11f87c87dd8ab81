"""The names that the manual shows to programs."""

import importlib
import inspect
import re

import pytest

import calorig
from tests.support import ROOT

PUBLIC = {
    "calorig": "BenchError CalorigError InputError Operator Run heat_coefficient mpe quote resistance "
    "temperature verify",
    "calorig.dialogue": "Aborted Instruction Operator Planned Progress Question Updated",
    "calorig.lab": "Study budget chart compare examples fit",
    "calorig.meters": "Fault Identity Iec62056Meter KmpMeter MbusMeter Meter Readout ReadoutMeter open_meter "
    "protocol receive",
    "calorig.quality": "chart_meter compare_units pdf",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_module_offers_these_names_and_no_others(name):
    module = importlib.import_module(name)
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    assert all(hasattr(module, each) for each in module.__all__)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_manual_shows_each_of_them(name):
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [each for each in PUBLIC[name].split() if not re.search(rf"[`.]{each}\b", manual)] == []


def test_an_operator_has_three_things_to_do():
    assert [name for name in vars(calorig.Operator) if not name.startswith("_")] == ["show", "ask", "aborted"]


def test_the_formulas_keep_their_keywords_and_defaults():
    def keywords(function):
        return {name: each.default for name, each in inspect.signature(function).parameters.items()}

    needed = inspect.Parameter.empty
    assert keywords(calorig.temperature) == {"ohm": needed, "sensor": "Pt500"}
    assert keywords(calorig.resistance) == {"celsius": needed, "sensor": "Pt500"}
    assert keywords(calorig.heat_coefficient) == {"t1": needed, "t2": needed, "flow_sensor": "inlet"}
    assert keywords(calorig.mpe) == {"delta_k": needed, "delta_min_k": 3}
