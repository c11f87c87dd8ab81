"""An acceptance on a simulated board, whole or one step of it."""

from calorig.dialogue import Operator
from calorig.sim.builder import Builder
from calorig.unit import Unit
from calorig.upkeep import acceptance
from calorig.upkeep.acceptance import expected
from calorig.upkeep.acceptance.ohmmeter import Ohmmeter
from calorig.upkeep.acceptance.sensors import Sensors
from calorig.upkeep.acceptance.workplace import Workplace
from calorig.upkeep.recalibration.opening import open_multimeter
from tests.support import make_rig


def accepted(rig, operator=None, multimeter="sim", **options):
    return acceptance.accept("sim", operator or Operator(), multimeter=multimeter, yes=True, reused_rig=rig, **options)


def workplace_with(*faults, **unit):
    rig = make_rig(faults=faults, unit=unit)
    return Workplace(Unit(rig.usb), Operator(), Builder(rig))


def of_sensors(*faults, two_wires=False, seed=1, **unit):
    """The findings of the ohmmeter's steps, on a blank board."""
    rig = make_rig(faults=["blank-eeprom", *faults], unit=unit, seed=seed)
    workplace = Workplace(Unit(rig.usb), Operator(), Builder(rig))
    with open_multimeter("sim", "sim", rig, workplace.operator.aborted) as multimeter:
        sensors = Sensors(
            workplace, Ohmmeter(workplace, multimeter), expected.candidates(None, workplace.board, None, None)
        )
        return [*sensors.on_four_wires(), *(sensors.on_two_wires() if two_wires else ())]


def faults_in(findings):
    return [one for one in findings if one.status == "problem" and one.tested]


def suspects(findings):
    """The first part that each fault names."""
    return {one.parts[0] for one in faults_in(findings)}
