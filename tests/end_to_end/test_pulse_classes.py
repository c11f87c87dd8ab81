"""EN 1434-2's classes of volume input, and a unit whose firmware lacks them."""

import pytest

from calorig.run.learn.pulse_value import classes_to_try
from calorig.support.errors import InputError
from calorig.unit import Unit
from tests.support import Script, checked, make_rig, run_on

MBUS = {"protocol": "mbus", "kind": "heat", "litres_per_pulse": 100, "integration_s": 4}


def without_the_classes(rig):
    Unit(rig.usb)  # which has the commands loaded
    commands = rig.pico.firmware._session.commands
    hello = commands.do_hello
    commands.do_hello = lambda request: (reply := hello(request)) | {"has": reply["has"].replace(",ib-ic", "")}
    return rig


@pytest.mark.parametrize("name", ["ib", "ic"])
def test_another_makers_meter_is_asked_for_the_standards_class_and_passes(name):
    offered = []

    class Noting(Script):
        def ask(self, question):
            if question.key == "pulse_input":
                offered.extend(question.choices)
            return super().ask(question)

    rig = make_rig(**MBUS, pulse_input=name)
    run = checked(rig, Noting(pulse_input=name.upper()), rig.profile().changed(pulse_input=None), points=[3])
    assert (offered[:2], run.meter.pulse_input, run.verdict) == (["ib", "ic"], name, "pass")


@pytest.mark.parametrize(("name", "slower"), [("ib", "reed"), ("ic", "slow")])
def test_a_firmware_without_them_is_refused_before_any_pulse_and_the_advice_works(name, slower):
    rig = without_the_classes(make_rig(**MBUS, pulse_input=name))
    with pytest.raises(InputError, match=f"slower class {slower}"):
        run_on(rig, points=[3])
    assert rig.world.calculator.pulses_counted == 0
    assert run_on(rig, profile=rig.profile().changed(pulse_input=slower), points=[3]).verdict == "pass"


def test_learning_tries_the_stated_class_and_then_the_makers_that_the_unit_has():
    unit, older = Unit(make_rig().usb), Unit(without_the_classes(make_rig()).usb)
    kamstrups = ["fast", "24v", "slow", "reed"]
    assert classes_to_try("Kamstrup A/S", unit, None) == classes_to_try("SVM", older, None) == kamstrups
    assert classes_to_try("SVM", unit, None) == ["ic", "ib", "reed"]
    assert classes_to_try("SVM", unit, "fast") == ["fast", "ic", "ib", "reed"]
