"""Samples whose every figure is given by the test, in units that make the sums easy.

A litre brings one unit of energy at every point. Points 1, 2 and 3 have a ΔΘ of 10, 20 and 100 K, and point 4 of −10 K.
The MPE is 1 %, and the unit's U 0.1 %.
"""

from calorig_core.conditions import Conditions, Point
from calorig_core.evidence import Evidence
from calorig_core.registers import Value
from calorig_core.samples import Dose, Sample, Series

G, PCT, UNIT = 10**9, 10**7, 10**6
POINTS = {1: (50, 40), 2: (60, 40), 3: (140, 40), 4: (50, 60)}


class PlainPoint(Point):
    def __init__(self, number):
        super().__init__(number, POINTS[number][0] * G, POINTS[number][1] * G, "inlet")
        self.mpe_ppb, self.unit_ppb = PCT, PCT // 10

    def energy_uj(self, volume_ul):
        return volume_ul


class Ledger:
    """`steps` names the meter's registers. With `temperatures`, it shows them in steps of 0.01 K."""

    def __init__(self, steps, numbers=(), temperatures=False, **changes):
        self.conditions = Conditions("pulses", [PlainPoint(number) for number in POINTS], list(numbers))
        vars(self.conditions).update({"pulse_ul": UNIT, "noise_nk": 0, "digits": 20} | changes)
        self.steps, self.shown, self.temperatures = steps, dict.fromkeys(steps, 0), temperatures
        self.run, self.ms = [], 100_000

    def series(self, role, number, after_ms=0, **seen):
        """Its first sample comes `after_ms` after the last one, which is also when another point is selected."""
        series, before = Series(role, number), self.run[-1] if self.run else None
        series.selected_ms = before.selected_ms if before and before.point == number else self.ms
        series.start.rested = True
        self.run.append(series)
        return self.look(after_ms, **seen)

    def dose(self, litres, lasts_ms=0, integrations=1):
        pulse_ul, parts = self.conditions.pulse_ul, self.conditions.pulse_parts
        dose = Dose(litres * UNIT, litres * UNIT * parts // pulse_ul if pulse_ul else 0, 1000, integrations)
        dose.began_ms, dose.ended_ms, dose.rested = self.ms, self.ms + lasts_ms, True
        self.run[-1].doses.append(dose)
        return self

    def look(self, after_ms=1000, without="", offset_k=0, t1_c=None, **rises):
        self.ms += after_ms
        for name in self.steps:
            self.shown[name] += round(rises.get(name, 0) * UNIT)
        reading = {name: Value(self.shown[name], round(step * UNIT)) for name, step in self.steps.items()}
        if self.temperatures:
            true_c, t2_c = POINTS[self.run[-1].point]
            reading |= {"t1": Value(round((t1_c or true_c + offset_k) * G), 10**7), "t2": Value(t2_c * G, 10**7)}
        reading.pop(without, None)
        self.run[-1].last.samples.append(Sample(self.ms, reading))
        return self

    def feed(self, litres, rise=None, after_ms=1000, **seen):
        """A dose and one sample. The energy registers of its use rise by `rise`, or else by the true energy."""
        use = self.conditions.points[self.run[-1].point].use
        rises = dict.fromkeys((use, f"{use}_fine"), litres if rise is None else rise)
        return self.dose(litres).look(after_ms, **rises | {"volume": litres, "volume_fine": litres} | seen)

    def settled(self):
        """With an early and a later dose, which show that the meter settles within seconds."""
        return self.series("early", 3).feed(10**6).series("early", 3, 10_000).feed(10**6)

    def closed(self):
        return self.series("final", self.run[-1].point)

    def evidence(self, earlier=None):
        return Evidence(self.conditions, self.run, earlier)
