"""Each of a builder's mistakes is found at each place, and no other part is named first."""

from itertools import combinations

import pytest

from calorig.support.errors import InputError
from calorig.upkeep.acceptance import chips, loops, panel
from tests.host.upkeep.acceptance.trial import accepted, faults_in, of_sensors, suspects, workplace_with
from tests.support import make_rig

RELAYS, FOILS, LEDS = range(1, 11), range(1, 13), range(1, 22)
POINTS = range(1, 6)
EQUAL_VALUES = ((6, 10), (11, 12))


def only_fault(findings):
    (fault,) = faults_in(findings)
    return fault


def test_any_two_resistors_exchanged():
    for one, other in set(combinations(FOILS, 2)) - set(EQUAL_VALUES):
        fault = only_fault(of_sensors(f"exchanged R{one} R{other}"))
        assert (set(fault.parts), "exchanged" in fault.text) == ({f"R{one}", f"R{other}"}, True)


@pytest.mark.parametrize(
    ("kind", "words"), [("wrong-value", "wrong value"), ("bridged", "short"), ("unsoldered", "sold")]
)
def test_a_resistor(kind, words):
    for number in FOILS:
        fault = only_fault(of_sensors(f"{kind} R{number}", sensor="Pt100"))
        assert f"R{number}" in fault.parts[:2]
        assert words in fault.text


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("reversed", "reversed"),
        ("unsoldered", "unsoldered"),
        ("unsoldered-sense", "unsoldered"),
        ("unsoldered-reset", "does not open"),
        ("bridged", "bridged"),
    ],
)
def test_a_relay(kind, words):
    for number in RELAYS:
        fault = only_fault(of_sensors(f"{kind} K{number}"))
        assert (fault.parts[0], words in fault.text) == (f"K{number}", True), fault


@pytest.mark.parametrize(("kind", "check"), [("cold-joint", "two-wires"), ("worn", "repeatability")])
def test_a_contact(kind, check):
    for number in RELAYS:
        found = of_sensors(f"{kind} K{number}", two_wires=True, seed=number)
        assert (suspects(found), faults_in(found)[0].check) == ({f"K{number}"}, check)


def test_a_bridge_between_the_coils_of_two_points():
    for one, other in combinations(RELAYS, 2):
        if (one + 1) // 2 != (other + 1) // 2:
            found = faults_in(of_sensors(f"bridged K{one} K{other}"))
            named = {name for fault in found for name in fault.text.partition(" closes")[0].split(" or ")}
            alike = {"K6", "K10"} if {one, other} & {6, 10} and (one, other) != (6, 10) else set()
            assert {f"K{one}", f"K{other}"} <= named <= {f"K{one}", f"K{other}"} | alike


@pytest.mark.parametrize("mistake", ["dead U4", "dead U5", "dead U6", "bridged METER_T1", "bridged METER_T2"])
def test_a_common_cause_is_named_first(mistake):
    assert faults_in(of_sensors(mistake))[0].parts[0] == mistake.split()[1]


@pytest.mark.parametrize("mistake", ["leaky METER_T1", "leaky METER_T2", "cold-joint METER_T1", "cold-joint METER_T2"])
def test_a_terminal(mistake):
    assert suspects(of_sensors(mistake, two_wires=True)) == {mistake.split()[1]}


@pytest.mark.parametrize("chip", ["U1", "U2", "U3"])
def test_a_chip_that_all_coils_need(chip):
    assert chip in faults_in(of_sensors(f"dead {chip}"))[0].parts


def test_readings_without_separate_sense_wires():
    assert "OHMMETER_T2" in suspects(of_sensors(two_wires=True, two_wire_mohm=[60, 0]))


def test_several_mistakes_at_once():
    found = of_sensors("reversed K3", "exchanged R5 R8", "unsoldered K10", "bridged R2", two_wires=True)
    assert suspects(found) == {"K3", "R5", "K10", "R2"}


@pytest.mark.parametrize(
    ("step", "mistakes"),
    [
        (chips.memories, ["wrong-strap U8", "wrong-strap U9", "unsoldered U8", "unsoldered U9", "dead U9"]),
        (chips.memories, ["bridged JP1", "unsoldered JP1"]),
        (chips.thermometer, ["wrong-strap U10", "unsoldered U10"]),
        (loops.pulses, ["dead U7", "unsoldered U7", "bridged U7", "dead U12", "bridged COUNTER"]),
        (loops.serial_line, ["dead U11", "bridged METER_DATA"]),
        (panel.button, ["unsoldered SW1", "bridged SW1"]),
    ],
)
def test_a_chip_or_a_switch(step, mistakes):
    for mistake in mistakes:
        assert suspects(step(workplace_with(mistake))) == {mistake.split()[1]}, mistake


def test_a_part_that_cannot_be_told_from_its_neighbour_is_named_second():
    assert only_fault(chips.memories(workplace_with("dead U8"))).parts == ("JP1", "U8")
    assert only_fault(loops.pulses(workplace_with("dead U13"))).parts[:2] == ("U12", "U13")


def test_straps_are_told_from_joints_where_the_bus_shows_it():
    assert "answers at 0x49" in only_fault(chips.thermometer(workplace_with("wrong-strap U10"))).text
    assert "exchanged" in only_fault(chips.memories(workplace_with("wrong-strap U8", "wrong-strap U9"))).text


def test_the_leds():
    for number in LEDS:
        neighbour = number % len(LEDS) + 1
        for kind in ("reversed", "unsoldered"):
            assert suspects(panel.leds(workplace_with(f"{kind} D{number}"), POINTS)) == {f"D{number}"}
        for kind in ("bridged", "exchanged"):
            found = panel.leds(workplace_with(f"{kind} D{number} D{neighbour}"), POINTS)
            assert suspects(found) == {f"D{number}", f"D{neighbour}"}
        assert suspects(panel.leds(workplace_with(f"bridged D{number}"), POINTS)) == {"the LED that is lit"}
    for driver in ("U14", "U15", "U16"):
        assert faults_in(panel.leds(workplace_with(f"dead {driver}"), POINTS))[0].parts[1] == driver


@pytest.mark.parametrize(
    ("fault", "part"),
    [
        ("stuck-relay", "K1"),
        ("dead-relay", "K10"),
        ("open-t1", "OHMMETER_T1"),
        ("shorted-t2", "METER_T2"),
        ("dead-pulse-output", "U7"),
        ("damaged-eeprom", "U8"),
    ],
)
def test_the_benchs_faults_in_a_whole_acceptance(fault, part):
    result = accepted(make_rig(faults=[fault]))
    assert (result.outcome, result.faults[0].parts[0]) == ("not accepted", part)


def test_a_resistor_that_has_left_its_calibration():
    assert suspects(accepted(make_rig(unit={"drift_ppm": [[0, 0], [0, 900]]})).findings) == {"R4"}


def test_the_starter_rigs_relays_and_resistors():
    assert suspects(of_sensors("dead-relay", board="starter")) == {"relay 7 and relay 8"}
    for relay, names in (((1, 0), "1 and relay 2"), ((3, 0), "5 and relay 6"), ((3, 1), "7 and relay 8")):
        rig = make_rig(unit={"board": "starter"})
        rig.world.relays.welded.add(relay)
        assert suspects(accepted(rig).findings) == {f"relay {names}"}
    exchanged = of_sensors(board="starter", ohms=[[698, 576], [634, 576], [806, 536]])
    assert only_fault(exchanged).parts == ("the t1 resistor of point 1", "the t1 resistor of point 2")


@pytest.mark.parametrize("sensor", ["Pt100", "Pt500", "Pt1000"])
def test_a_sound_board_with_scatter_is_never_accused(sensor):
    for seed in range(4):
        found = of_sensors(two_wires=True, seed=seed, sensor=sensor, scatter=True, repeatability_mohm=2)
        assert [one for one in found if one.status == "problem"] == []


@pytest.mark.parametrize("mistake", ["reversed K11", "exchanged R1 R1", "reversed R1", "dead U99", "sideways K1"])
def test_an_unknown_mistake_is_refused(mistake):
    with pytest.raises(InputError, match=mistake):
        make_rig(faults=[mistake])


def test_a_mistake_needs_its_part():
    assert make_rig(faults="Reversed: k3").world.scenario.faults == ("reversed K3",)
    with pytest.raises(InputError, match="no K3"):
        make_rig(faults=["reversed K3"], unit={"ohms": [[653.248, 625.847]]})
    with pytest.raises(InputError, match="reference board"):
        make_rig(faults=["reversed K3"], unit={"board": "starter"})
