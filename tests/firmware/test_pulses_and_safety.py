import itertools

import pytest

from calorig.unit import Unit
from calorig_core import pulse_input, wire
from calorig_core.fault import Fault
from tests.support import make_rig

# More than this on time, off time and period, in µs (MULTICAL 803 technical description, EN 1434-2).
LIMITS = {
    "fast": (1000, 4000, 1e6 / 128),
    "24v": (4000, 4000, 1e6 / 128),  # whichever level the contact gives
    "slow": (30_000, 100_000, 1e6 / 8),
    "reed": (300_000, 100_000, 1e6),
    "ib": (100_000, 100_000, 1e6 / 5),
    "ic": (4000, 4000, 1e6 / 100),
}


@pytest.fixture
def rig():
    rig = make_rig()
    rig.edges = []
    rig.pico.gpio.listen(rig.pico.pins.PULSE_OUT, lambda level: rig.edges.append(rig.timeline.now_us))
    rig.unit = Unit(rig.usb)
    rig.unit.select(1, 60)
    return rig


def is_safe(rig):
    edges = len(rig.edges)
    rig.run_for(3_000_000)
    levels, pins = rig.pico.gpio.levels, rig.pico.pins
    driven = levels[pins.PULSE_OUT] or levels[pins.RELAY_ENABLE]
    return not driven and not rig.world.relays.closed and len(rig.edges) == edges


def raw(rig, sequence, word, **fields):
    rig.usb.write(wire.encode(wire.REQUEST, sequence, word, fields))
    return rig.usb.read(1000)


@pytest.mark.parametrize("count", [1, 2, 37])
@pytest.mark.parametrize("name", LIMITS)
def test_an_exact_count_within_the_inputs_limits(rig, name, count):
    period_us = pulse_input.period_us(name, count, 0)
    rig.unit.start_pulses(count, name, period_us)
    progress = []
    while (status := rig.unit.status()).running:
        progress.append(status.seen)
        rig.usb.sleep_ms(50)
    assert status.sent == status.seen == count == len(rig.edges) / 2
    assert progress == sorted(progress)
    assert count < 37 or len(set(progress)) > 3
    gaps = [later - earlier for earlier, later in itertools.pairwise(rig.edges)]
    on_us = pulse_input.CLASSES[name].on_us
    assert gaps == ([on_us, period_us - on_us] * count)[:-1]
    assert all(used > limit for used, limit in zip((on_us, period_us - on_us, period_us), LIMITS[name], strict=True))


@pytest.mark.parametrize("after_ms", [0, 100, 329, 600, 1019, 1100])
def test_an_abort_cuts_no_pulse_short_and_says_how_many_went_out(rig, after_ms):
    rig.unit.start_pulses(100, "reed", 1_020_000)
    rig.usb.sleep_ms(after_ms)
    status = rig.unit.abort()
    assert status.sent == status.seen == len(rig.edges) / 2 == 1 + (after_ms > 1000)
    assert rig.edges[-1] - rig.edges[-2] >= 330_000
    assert is_safe(rig)
    rig.unit.select(1, 60)
    rig.unit.start_pulses(3, "fast", 8000)
    rig.usb.sleep_ms(100)
    assert rig.unit.status().seen == 3


def test_relays_break_before_they_make(rig):
    for point in (2, 5, 5, 1, 3, 0, 4):
        rig.unit.select(point, 60)
        assert rig.world.relays.closed == ({(point, 0), (point, 1)} if point else set())
    assert not rig.world.relays.made_before_break
    assert 12_000 < rig.world.relays.longest_coil_us <= 15_000


def crash(rig):
    rig.pico.firmware.board.meter.read = None
    with pytest.raises(Fault, match="reset"):
        rig.unit.meter_line.read(10)


def hang(rig):
    rig.pico.firmware.board.meter.read = lambda ms: rig.pico.sleep_ms(10**6)
    with pytest.raises(Fault, match="reset"):
        rig.unit.meter_line.read(10)


@pytest.mark.parametrize(
    ("mishap", "resets"),
    [(crash, 1), (hang, 1), (lambda rig: rig.pico.reset(), 1), (lambda rig: Unit(rig.usb), 0), (lambda rig: None, 0)],
    ids=["exception", "watchdog", "boot", "new host", "vanished host"],
)
def test_every_mishap_ends_in_the_safe_state(rig, mishap, resets):
    rig.unit.start_pulses(100_000, "fast", 8000)
    mishap(rig)
    rig.run_for(5_300_000)
    assert is_safe(rig)
    assert 0 < len(rig.edges) / 2 < 700
    assert rig.pico.resets == resets


def test_a_point_is_held_for_as_long_as_was_asked(rig):
    rig.run_for(59_000_000)
    assert rig.world.relays.closed
    rig.run_for(2_000_000)
    assert is_safe(rig)


def test_a_repeated_request_is_carried_out_once(rig):
    pulses = {"count": 3, "input": "fast", "period_us": 8000}
    raw(rig, 0xFFFFFD, "hello")
    first = raw(rig, 0xFFFFFE, "pulses", **pulses)
    rig.run_for(100_000)
    assert raw(rig, 0xFFFFFE, "pulses", **pulses) == first
    raw(rig, 1, "status")
    assert b"stale" in raw(rig, 0xFFFFFD, "hello")
    assert b"stale" in raw(rig, 0xFFFFFE, "pulses", **pulses)
    rig.pico.reset()
    assert b"reset" in raw(rig, 0xFFFFFE, "pulses", **pulses)
    assert len(rig.edges) == 6


def test_a_repeated_request_autointegrates_once():
    from calorig_core import kmp

    rig = make_rig("legal")
    raw(rig, 7, "hello")
    for _ in range(3):
        raw(rig, 8, "send", data=kmp.request(bytes.fromhex("e7 0000000186a0 0001")))
        rig.run_for(500_000)
    assert rig.world.calculator.autointegrations == 1


@pytest.mark.parametrize(
    ("word", "fields", "code"),
    [
        ("pulses", {"count": 0, "input": "fast", "period_us": 8000}, "bad-field"),
        ("pulses", {"count": 1, "input": "reed", "period_us": 8000}, "bad-field"),
        ("pulses", {"count": "x"}, "bad-field"),
        ("select", {"point": 17, "hold_s": 1}, "bad-field"),
        ("line", {"baud": 1200, "framing": "9Z"}, "bad-field"),
        ("send", {"data": "zz"}, "bad-field"),
        ("save", {"name": "calibration", "crc": 0, "password": b"calorig"}, "bad-record"),
        ("watch", {}, "unknown-command"),
    ],
)
def test_a_bad_request_is_refused_and_the_unit_carries_on(rig, word, fields, code):
    with pytest.raises(Fault, match=code):
        rig.unit.link.ask(word, **fields)
    assert (rig.unit.status().point, rig.pico.resets, rig.edges) == (1, 0, [])
