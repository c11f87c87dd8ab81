"""Each property is checked on a result that CPython and MicroPython gave alike, bit for bit."""

import ast
from fractions import Fraction

import crcmod.predefined
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calorig.domain.setup import RunSetup
from calorig.run import runner
from calorig.upkeep.validation import published
from calorig_core.measurement import Measurement
from tests.on_micropython import cases
from tests.support import ROOT, SAMPLES, make_rig, run_on

G = 10**9
xmodem, crc32 = (crcmod.predefined.mkCrcFun(name) for name in ("xmodem", "crc-32"))
r0s = st.sampled_from([100, 500, 1000])
liquid = st.integers(0, 201 * G)
places = st.sampled_from(["inlet", "outlet"])


@pytest.fixture(scope="module")
def both(micropython):
    assert micropython.call("implementation") == "micropython"

    def call(name, *arguments):
        result = cases.outcome(name, arguments)
        assert micropython.call(name, *arguments) == result
        return result

    return call


@given(st.integers(-200 * G, 850 * G), r0s)
def test_the_sensor_follows_en_60751_both_ways(both, t_nk, r0):
    r_pohm, back_nk = both("there_and_back", t_nk, r0 * 10**12)
    t = Fraction(t_nk, G)
    ratio = 1 + Fraction("3.9083e-3") * t - Fraction("5.775e-7") * t**2
    if t < 0:
        ratio -= Fraction("4.183e-12") * (t - 100) * t**3
    assert abs(r_pohm - r0 * 10**12 * ratio) <= Fraction(1, 2)
    assert back_nk == t_nk


@given(st.integers(-G, 5 * G), r0s)
def test_a_resistance_gives_a_temperature_only_in_range(both, r_uohm, r0):
    in_range = Fraction("0.1852008") <= Fraction(r_uohm, r0 * 10**6) <= Fraction("3.90481125")
    assert (both("temperature", r_uohm, r0 * 10**6) != "ValueError") == in_range


@given(st.integers(10**6, 10**13), liquid, liquid, places)
def test_energy_is_volume_times_difference_times_k(both, volume_ul, t1, t2, place):
    result = both("energy", volume_ul, t1, t2, place)
    if t1 == t2:
        assert result == "ValueError"
        return
    k, energy_uj = result
    assert 3.5e12 < k < 5e12  # 4.2 to 4.5 kJ/(kg K), at 860 to 1000 kg/m³
    assert energy_uj == pytest.approx(volume_ul * abs(t1 - t2) * k / G**2, rel=1e-11, abs=1)
    assert both("energy", volume_ul, t2, t1, {"inlet": "outlet", "outlet": "inlet"}[place]) == result


@given(
    st.integers(97 * G, 103 * G),
    st.integers(G, 180 * G),
    st.sampled_from([3 * G, 5 * G, 10 * G]),
    st.integers(0, 2 * 10**7),
    st.integers(1, 10**7),
    st.integers(0, 10**7),
)
def test_nothing_that_might_be_outside_its_mpe_passes(both, measured, delta, least, permissible, u, unseen):
    error, mpe, verdict = both("judge", measured, 100 * G, -delta, least, permissible, u, unseen)
    formula = (0.5 + least / delta) * 1e7
    assert mpe == pytest.approx(min(formula, permissible or formula), abs=1)
    assert (verdict == "pass") == (u < mpe and abs(error) + max(u, unseen) <= mpe)
    assert verdict != "fail" or abs(error) > mpe - u


@given(
    st.integers(-3000, 3000),
    st.integers(1, 1200),
    st.integers(0, 600),
    st.sampled_from(["guard-band", "excess-only", "simple", "ilac-g8"]),
)
def test_the_decision_rules_and_what_a_coarse_run_may_say(both, error, u, unseen, rule):
    limit, verdict = both("judge_computed", error, 1000, u, unseen, rule)
    assert limit == {"simple": 1000, "excess-only": min(1000, 1200 - u)}.get(rule, 1000 - u)
    if u <= 200 and rule in ("guard-band", "ilac-g8") and 1000 - unseen < abs(error) <= limit:
        assert verdict == "error"
    elif u <= 200:
        assert verdict == ("pass" if abs(error) <= limit else "fail")
    else:
        assert verdict != "pass" or abs(error) <= min(limit, 1000 - unseen)
        assert (verdict == "fail") == (abs(error) > 1000 + max(u, unseen))


def test_the_firmware_computes_the_published_point(both):
    given = {"r0_ohm": 500, "r1_uohm": 585_580_000, "r2_uohm": 579_154_000, "flow_sensor": "inlet", "least_nk": 3 * G}
    given |= {"volume_ul": 30 * G, "measured_uj": 114_700 * 3_600_000_000}
    found = dict(both("computed", {name: str(value) for name, value in given.items()}))
    assert round(found["true_uj"] / 3.6e9, 4) == published.REPORT_POINT_1_WH
    assert (round(found["error_ppb"] / 1e7, 4), round(found["mpe_ppb"] / 1e7, 4)) == (-0.1282, 1.4009)


@given(st.integers(0, 10**12), st.integers(0, 5 * 10**8))
def test_a_register_is_followed_through_any_number_of_wraps(both, first, added):
    def reading(total):
        return {"heat_fine": (total % 10**7, 1), "heat": (total // 1000 * 1000, 1000)}

    assert both("counted", 7, reading(first), reading(first + added)) == added


@given(st.integers(0, 2**24 - 1), st.integers(-(10**30), 10**30), st.binary(max_size=128), st.binary(max_size=500))
def test_a_line_is_found_after_any_noise(both, sequence, number, data, noise):
    line = both("wire_line", sequence, number, data)
    assert int(line[-9:-1], 16) == crc32(line[:-10])
    assert both("wire_read", noise + line) == [(sequence, "word", [("data", data.hex()), ("number", str(number))])]


@given(st.binary(max_size=40), st.data())
def test_a_line_with_a_flipped_bit_is_dropped(both, payload, data):
    line = bytearray(both("wire_line", 1, 2, payload))
    line[data.draw(st.integers(0, len(line) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert both("wire_read", bytes(line)) == []


@given(st.binary(min_size=1, max_size=40))
def test_a_kmp_request_has_crcmods_crc_and_no_bare_reserved_byte(both, command):
    crc, frame = both("kmp_request", command)
    assert crc == xmodem(command)
    assert (frame[0], frame[-1]) == (0x80, 0x0D)
    assert not set(frame[1:-1]) & {0x06, 0x0D, 0x40, 0x80}


@given(st.binary(max_size=60) | st.binary(min_size=4, max_size=4).map(lambda value: b"\0\x3c\x03\x04\xc3" + value))
def test_any_kmp_data_gives_registers_or_a_fault(both, data):
    frame = b"\x40" + both("kmp_request", b"\x10" + data)[1][1:]
    result = both("kmp_registers", frame)
    if data[:5] == b"\0\x3c\x03\x04\xc3" and len(data) == 9:
        assert result[0][:4] == (60, 3, -int.from_bytes(data[5:], "big"), -3)
    assert result == "Fault bad-frame" or isinstance(result, list)


ohm = st.integers(500 * 10**6, 880 * 10**6)
mk = st.integers(0, 200_000)
points = st.tuples(mk, mk, ohm, ohm, st.integers(0, G), st.integers(1, G), st.integers(1, 1000))


@given(st.lists(points.filter(lambda one: one[2] != one[3]), min_size=1, max_size=16), st.integers(-50_000, 100_000))
def test_a_calibration_record_comes_back_whole(both, some, room_mk):
    data = both("record_bytes", ("A-1", 500, 20260131, room_mk, 5000, 509_763_000), some)
    assert isinstance(data, bytes)
    assert both("record_again", data) == data
    assert both("record_again", data[:-1]) == "Fault damaged"


def test_a_record_of_format_2_comes_back_whole(both):
    data = bytes.fromhex((SAMPLES / "calibration-2.txt").read_text())
    assert both("record_again", data) == data
    assert {both("record_again", data[:cut]) for cut in range(len(data))} == {"Fault damaged"}


def test_a_value_too_large_for_its_field_is_refused_not_truncated(both):
    point = (44300, 41000, 585_580_000, 579_154_000, 0, 1, 70000)
    assert both("record_bytes", ("A-1", 500, 20260131, 0, 0, 509_763_000), [point]) == "ValueError"


@given(st.lists(st.binary(max_size=100), min_size=1, max_size=3), st.integers(0, 255))
def test_damage_to_one_slot_never_brings_back_an_older_record(both, records, flipped):
    memory, loaded = both("slots", records, flipped)
    assert loaded == records[-1]
    sound = memory[128:] if flipped < 128 else memory
    end = 10 + len(loaded)
    assert int.from_bytes(sound[end : end + 4], "little") == crc32(sound[:end])


class Taped:
    """Equipment that notes each call and its answer."""

    def __init__(self, equipment, calls):
        self._equipment, self._calls = equipment, calls

    def __getattr__(self, name):
        def call(*arguments):
            result = plain = getattr(self._equipment, name)(*arguments)
            if name == "read":
                plain = {register: tuple(value) for register, value in result.items()}
            elif name == "status":
                plain = tuple(vars(result).values())
            self._calls.append((name, cases.numbers_in(arguments), plain))
            return result

        return call


MBUS = {"protocol": "mbus", "kind": "heat", "litres_per_pulse": 2.5, "pulse_input": "fast", "integration_s": 5}


@pytest.mark.parametrize(
    ("bench", "verdict"),
    [
        ({}, "pass"),
        ({"gain_error_pct": 3}, "fail"),
        ({"mode": "non-legal"}, "pass"),
        ({"mode": "legal", "t1_offset_k": 0.05}, None),
        ({"smoothing": 0.3}, "pass"),
        ({"faults": ["lost-pulses"]}, "error"),
        (MBUS, "pass"),
        (MBUS | {"gain_error_pct": -2}, "fail"),
    ],
    ids=str,
)
def test_a_run_takes_the_same_steps_and_its_samples_give_the_same_integers(both, monkeypatch, bench, verdict):
    calls, given = [], []

    def taped(equipment, plan, shown):
        fixed = {number: vars(dose) for number, dose in plan.aims.fixed.items()}
        given.extend([vars(plan.aims) | {"fixed": fixed}, vars(plan.registers), list(shown)])
        return Measurement(Taped(equipment, calls), plan, shown)

    monkeypatch.setattr(runner, "Measurement", taped)
    run = run_on(make_rig(noise_k=0.014, **bench), mode=bench.get("mode", "pulses"), wires=4)
    values = dict(vars(RunSetup.of(run).conditions))
    conditions = values, [vars(point) for point in values.pop("points").values()]
    found = both("findings", conditions, [series.model_dump(mode="json") for series in run.series])
    assert both("measured", conditions, *given, calls) == found
    assert verdict in (None, run.verdict)
    if run.verdict == "error" and isinstance(found, str):
        assert found == f"Fault {run.fault}"
    else:
        assert found[0] == run.verdict
        errors_pct = {name: error_ppb / 1e7 for name, _, error_ppb, _, _ in found[2] if name.isdigit()}
        assert errors_pct == pytest.approx({str(point.point): point.error_pct for point in run.points})


@pytest.mark.parametrize("path", sorted((ROOT / "shared").rglob("*.py")), ids=lambda path: path.name)
def test_the_core_has_no_floats(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        assert not isinstance(node, ast.Div)
        assert not (isinstance(node, ast.Constant) and isinstance(node.value, float))
