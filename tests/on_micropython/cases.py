"""The core behind plain values. Run as a script, it answers one call a line."""

import sys

from calorig_core import calibration, heat, kmp, limits, sensor, wire
from calorig_core.aims import Aims, Plan
from calorig_core.conditions import Conditions, Point
from calorig_core.decision import Limits
from calorig_core.equipment import Status
from calorig_core.fault import Fault
from calorig_core.judge import judge as judge_run
from calorig_core.measurement import Measurement
from calorig_core.registers import Registers, Value
from calorig_core.samples import Dose, Sample, Series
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


def limits_of(mpe, uncertainty, resolution, **conditions):
    point = Point(1, 80 * 10**9, 65 * 10**9, "inlet")
    point.mpe_ppb = mpe
    return Limits(filled(Conditions("pulses", [point], [1]), conditions), point, uncertainty, resolution)


def judge(measured, true, delta_nk, delta_min_nk, permissible, uncertainty, resolution):
    error, mpe = limits.error_ppb(measured, true), limits.mpe_ppb(delta_nk, delta_min_nk, permissible)
    return error, mpe, limits_of(mpe, uncertainty, resolution).verdict(error)


def judge_computed(error, mpe, uncertainty, resolution, rule):
    found = limits_of(mpe, uncertainty, resolution, rule=rule, computed=True)
    return found.accept_ppb, found.verdict(error)


def computed(fields):
    return sorted(arithmetic.of_point(wire.Message(0, "compute", fields)).items())


def counted(digits, start, stop):
    start, stop = [{name: Value(*one[name]) for name in one} for one in (start, stop)]
    return Registers(start, digits).rise("heat_fine", start, stop, 0)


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


def filled(thing, values):
    for name, value in values.items():
        setattr(thing, name, value)
    return thing


def reading_of(pairs):
    return {name: Value(*pair) for name, pair in pairs.items()}


def dose_of(values):
    dose = filled(Dose(), values)
    dose.samples = [Sample(one["ms"], reading_of(one["reading"])) for one in dose.samples]
    return dose


def conditions_of(values, points):
    points = [filled(Point(one["number"], one["t1_nk"], one["t2_nk"], "inlet"), one) for one in points]
    return filled(Conditions("", points, []), values)


def figures_of(found):
    figures = [
        (str(key), one.verdict, one.error_ppb, one.limits.uncertainty_ppb, one.limits.resolution_ppb)
        for key, one in list(found.results.items()) + list(found.billing.items())
    ]
    return found.verdict, found.fault, sorted(figures), sorted(found.unseen)


def findings(conditions, run):
    run = [filled(Series("", 0), one) for one in run]
    for series in run:
        series.start, series.doses = dose_of(series.start), [dose_of(dose) for dose in series.doses]
    return figures_of(judge_run(conditions_of(*conditions), run))


class Replay:
    """Equipment that gives the answers of an earlier run, to the same calls in the same order."""

    def __init__(self, calls):
        self._calls = iter(calls)

    def __getattr__(self, name):
        def answer(*arguments):
            called, numbers, result = next(self._calls)
            if (called, numbers) != (name, numbers_in(arguments)):
                raise Fault("differs at " + name)
            return reading_of(result) if name == "read" else Status(*result) if name == "status" else result

        return answer


def numbers_in(arguments):
    """The times, points and doses that equipment is given."""
    doses = [(one.volume_ul, one.period_us, one.integrations) for one in arguments if isinstance(one, Dose)]
    return doses + [one for one in arguments if isinstance(one, int)]


def measured(conditions, aims, registers, shown, calls):
    aims = filled(Aims(0), aims)
    aims.fixed = {number: dose_of(dose) for number, dose in aims.fixed.items()}
    plan = Plan(conditions_of(*conditions), aims, filled(Registers({}, 0), registers))
    return figures_of(Measurement(Replay(calls), plan, shown).measure())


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
