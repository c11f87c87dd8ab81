"""The core behind plain values. Run as a script, it answers one call a line."""

import sys

from calorig_core.habits import Habits
from calorig_core.task import Feed, Setpoint, Task
from calorig_core.verdict import by_limits

from calorig_core import calibration, heat, kmp, limits, point, sensor, wire
from calorig_core.equipment import Equipment, Status
from calorig_core.fault import Fault
from calorig_core.limits import Limits
from calorig_core.measurement import Measurement
from calorig_core.registers import Counter, Value
from calorig_core.slots import Memory, Slots
from calorig_fw import arithmetic


def implementation():
    return sys.implementation.name


def there_and_back(t_nk, r0):
    r = sensor.resistance(t_nk, r0)
    return r, sensor.temperature_nk(r, r0)


def temperature(r, r0):
    return sensor.temperature_nk(r, r0)


def energy(volume_ul, t1_nk, t2_nk, place):
    return heat.coefficient_uj_m3k(t1_nk, t2_nk, place), heat.true_energy_uj(volume_ul, t1_nk, t2_nk, place)


def judge(measured, true, delta_nk, delta_min_nk, permissible, uncertainty, resolution):
    error, mpe = limits.error_ppb(measured, true), limits.mpe_ppb(delta_nk, delta_min_nk, permissible)
    return (
        error,
        mpe,
        by_limits(error, Limits(mpe, uncertainty, limits.accept_limit_ppb(mpe, uncertainty), resolution, False)),
    )


def judge_computed(error, mpe, uncertainty, resolution, rule):
    limit = limits.accept_limit_ppb(mpe, uncertainty, rule)
    return limit, by_limits(error, Limits(mpe, uncertainty, limit, resolution, True))


def computed(fields):
    return sorted(arithmetic.of_point(wire.Message(0, "compute", fields)).items())


def counted(digits, start, stop):
    start, stop = [{name: Value(*one[name]) for name in one} for one in (start, stop)]
    return Counter("fine", digits, "billing").counted(start, stop)


def wire_line(sequence, number, data):
    return wire.encode(wire.REQUEST, sequence, "word", {"number": number, "data": data})


def wire_read(data):
    reader = wire.Reader(wire.REQUEST)
    return [(one.sequence, one.word, sorted(one.fields.items())) for one in map(reader.push, data) if one]


def kmp_request(command):
    return kmp.crc16(command), kmp.request(command)


def kmp_registers(frame):
    found = kmp.registers(kmp.reply(frame)[2])
    return sorted((number, one.unit, one.count, one.exponent, one.text()) for number, one in found.items())


def record_bytes(head, points):
    return calibration.encode(calibration.Calibration(*(head + ([calibration.StoredPoint(*one) for one in points],))))


def record_again(data):
    return calibration.encode(calibration.decode(data))


class Ram(Memory):
    def __init__(self):
        self.bytes = bytearray(b"\xff" * 256)

    def read(self, address, size):
        return bytes(self.bytes[address : address + size])

    def write(self, address, data):
        self.bytes[address : address + len(data)] = data


def slots(records, flipped):
    ram = Ram()
    store = Slots(ram, "test", 0, 128)
    for record in records:
        store.save(record)
    ram.bytes[flipped] ^= 1
    return bytes(ram.bytes), store.load()


class Lagging(Equipment):
    """A meter that shows the temperatures after one delay, and the volume after another."""

    def __init__(self, settle_ms, count_ms, volume):
        self.ms, self.fed_ms = 0, None
        self.settle_ms, self.count_ms, self.volume = settle_ms, count_ms, volume

    def now_ms(self):
        return self.ms

    def sleep_ms(self, ms):
        self.ms += ms

    def select(self, number):
        pass

    def read(self, names):
        self.ms += 500
        done = self.fed_ms is not None and self.ms > self.fed_ms + self.count_ms
        t1 = 80 if self.ms > self.settle_ms else 185
        shown = {"t1": t1 * 10**9, "t2": 65 * 10**9, "heat": 777 * done, "volume": self.volume * done}
        return {name: Value(shown[name], 1) for name in shown}

    def start_pulses(self, feed):
        self.fed_ms = self.ms

    def status(self):
        return Status(1, False, 1, 1)


def steps(settle_ms, count_ms, volume):
    meter = Lagging(settle_ms, count_ms, volume)
    present = {name: Value(0, 1) for name in ("t1", "t2", "heat", "volume")}
    task = Task(
        Setpoint(1, 80 * 10**9, 65 * 10**9, "inlet"),
        Feed(100, 1, 1, 8000, "fast"),
        "pulses",
        Habits(7, 2000, 0, 0),
        present,
    )
    start, stop = point.measure(Measurement(meter, task, {}), task)
    return task.measured_uj(start, stop), meter.fed_ms, meter.ms


def outcome(name, arguments):
    try:
        return globals()[name](*arguments)
    except Fault as fault:
        return "Fault " + fault.code
    except ValueError:
        return "ValueError"


if __name__ == "__main__":
    for line in sys.stdin:
        print(repr(outcome(*eval(line))))
