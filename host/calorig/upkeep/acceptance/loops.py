"""The pulse output looped to the counter, and the serial line looped back.

Nothing is sent before the person has confirmed the wiring: a meter left on would count the pulses.
"""

from collections.abc import Iterator

from calorig.unit.unit import Status
from calorig.upkeep.acceptance.result import Finding, fault, lacking, passed, undone
from calorig.upkeep.acceptance.workplace import NOBODY, Workplace

PULSES, COUNTER, SERIAL = "pulses", "counter", "serial"
_PULSES = 200
_PERIOD_US = 8000  # the fastest that the unit gives a meter
_FILTER_US = 500  # a quarter of such a pulse
_LOOK_MS = 100
_LONGEST_BURST_MS = 5000
_SETTINGS = ((300, "7E1"), (1200, "8N2"), (2400, "8E1"), (9600, "8N1"))  # those of the meters' protocols
_PATTERN = b"\x55\x2a\x00\x7fcalorig\x33\x4c"  # seven bits each; every bit both ways
_ECHO_MS = 1500  # the pattern takes 430 ms at 300 baud


def pulses(workplace: Workplace) -> Iterator[Finding]:
    if "counter" in workplace.unit.has:
        yield from _looped_to_the_counter(workplace)
    else:
        yield from _read_back_alone(workplace)


def _looped_to_the_counter(workplace: Workplace) -> Iterator[Finding]:
    unit, named = workplace.unit, workplace.parts.named
    output, counter = named("volume"), named("counter")
    unit.start_counter(_FILTER_US)
    active_before = unit.counted().active
    loop = f"Take any meter off {output}, and wire its two poles to those of {counter}."
    if not workplace.parts.has_references:
        pin = workplace.board.counter_in
        loop += f" Without an optocoupler there, wire the output's plus to GP{pin}, its minus to GND."
    if not workplace.done("pulses.loop", loop):
        yield undone(PULSES, named("photomos"), NOBODY)
        yield undone(COUNTER, named("optocoupler"), NOBODY)
        return
    workplace.wait_ms(_LOOK_MS)
    unit.start_counter(_FILTER_US)
    if unit.counted().active:
        if active_before:
            words = "The counter's input conducts, and did so before the loop was made."
            yield fault(COUNTER, words, counter, named("optocoupler"), named("photomos"))
        else:
            yield fault(PULSES, "The pulse output conducts at rest.", named("photomos"), output)
        return
    status = _send(workplace)
    counted = unit.counted().pulses
    read_back = _read_back(workplace, status)
    yield from read_back
    if counted == _PULSES:
        words = f"{_PULSES} pulses at {1e6 / _PERIOD_US:g} Hz went through the loop, and each was counted."
        yield passed(COUNTER, f"{named('photomos')}, {named('optocoupler')}", words)
    elif counted:
        words = f"{counted} of {_PULSES} pulses were counted: a wire is loose, or a switch is slow."
        yield fault(COUNTER, words, named("photomos"), named("optocoupler"), output, counter)
    else:
        yield _output_or_counter(workplace)


def _output_or_counter(workplace: Workplace) -> Finding:
    """No pulse arrived. A plain wire across the counter tells which end of the loop is dead."""
    named = workplace.parts.named
    counter_parts = named("optocoupler"), named("counter-supply"), named("counter-diode"), named("counter")
    output_parts = dict.fromkeys(map(named, ("photomos", "limiter", "fuse", "volume")))
    if not workplace.done("counter.bridge", f"No pulse arrived. Join the two poles of {named('counter')} with a wire."):
        return fault(COUNTER, "No pulse went through the loop.", *output_parts, *counter_parts)
    workplace.wait_ms(_LOOK_MS)
    if workplace.unit.counted().active:
        return fault(PULSES, "The counter sees a wire, but no pulse: the output does not switch.", *output_parts)
    return fault(COUNTER, "The counter sees neither the pulses nor a wire across its poles.", *counter_parts)


def _read_back_alone(workplace: Workplace) -> Iterator[Finding]:
    named = workplace.parts.named
    why = f"The board, {workplace.unit.board}, has no counter input."
    yield lacking(COUNTER, named("counter"), f"No loop was tested, so only a meter can prove {named('volume')}. {why}")
    if "read-back" not in workplace.unit.has:
        return
    if workplace.done("pulses.clear", f"Take everything off {named('volume')}."):
        yield from _read_back(workplace, _send(workplace))
    else:
        yield undone(PULSES, named("photomos"), NOBODY)


def _read_back(workplace: Workplace, status: Status) -> list[Finding]:
    switch = workplace.parts.named("photomos")
    if "read-back" not in workplace.unit.has:
        return [lacking(PULSES, switch, "This board does not read its pulses back.")]
    if status.seen == status.sent == _PULSES:
        return [passed(PULSES, switch, f"{_PULSES} pulses were sent and read back.")]
    words = f"{status.sent} pulses were sent, and {status.seen} read back."
    return [fault(PULSES, words, switch, workplace.parts.named("buffer"))]


def _send(workplace: Workplace) -> Status:
    workplace.connect(1)  # the unit gives no pulses without a point
    workplace.unit.start_pulses(_PULSES, "fast", _PERIOD_US)
    for _ in range(0, _LONGEST_BURST_MS, _LOOK_MS):
        workplace.wait_ms(_LOOK_MS)
        if not workplace.unit.status().running:
            break
    return workplace.unit.abort()


def serial_line(workplace: Workplace) -> Iterator[Finding]:
    named = workplace.parts.named
    isolator, terminal = named("isolator"), named("data")
    clear = f"Take any meter or optical head off {terminal}."
    if workplace.parts.has_references:
        clear += f" Wire only its V+ and GND, to 3V3 and GND of {named('head-supply')}."
    if not workplace.done("serial.clear", clear):
        yield undone(SERIAL, isolator, NOBODY)
    elif _echo(workplace, *_SETTINGS[-1]) == _PATTERN:
        yield fault(SERIAL, "What is sent comes back without a loop: TX and RX are bridged.", terminal, isolator)
    elif not workplace.done("serial.loop", f"Now join TX and RX of {terminal}."):
        yield undone(SERIAL, isolator, NOBODY)
    elif failed := [str(baud) for baud, framing in _SETTINGS if _echo(workplace, baud, framing) != _PATTERN]:
        words = f"What is sent does not come back whole at {', '.join(failed)} baud."
        yield fault(SERIAL, words, isolator, terminal, named("head-supply"))
    else:
        rates = ", ".join(str(baud) for baud, _ in _SETTINGS)
        yield passed(SERIAL, isolator, f"What is sent comes back at {rates} baud, and not without the loop.")


def _echo(workplace: Workplace, baud: int, framing: str) -> bytes:
    line = workplace.unit.meter_line
    line.configure(baud, framing)
    line.write(_PATTERN)
    heard, until_ms = b"", line.now_ms() + _ECHO_MS
    while len(heard) < len(_PATTERN) and line.now_ms() < until_ms:
        workplace.stop_if_aborted()
        heard += line.read(_LOOK_MS)
    return heard
