"""A plug-in that was written for the first release may override `measure`, in any of these ways."""

import pytest

from calorig import meters
from calorig.meters import KmpMeter, MbusMeter
from calorig_core.point import Bench, Task, measure
from tests.support import make_rig, run_on


class Wrapping:
    def measure(self, bench, task):
        self.note("By the plug-in.")
        return super().measure(bench, task)


class WithTheCoresSteps:
    def measure(self, bench: Bench, task: Task):
        self.note("By the plug-in.")
        return measure(bench, task)


class WithItsOwnSteps:
    def measure(self, bench: Bench, task: Task):
        self.note("By the plug-in.")
        names = task.temperatures + task.counters
        bench.select(task.number)
        bench.sleep_ms(3 * task.integration_ms + task.margin_ms)
        start = bench.read(names)
        task.offsets.add(start, bench.now_ms())
        working_ms = bench.feed(start)
        while bench.feeding_ms():
            bench.sleep_ms(500)
        bench.sleep_ms(working_ms + 3 * task.integration_ms)
        return start, {name: (value, step) for name, (value, step) in self.read(names).items()}


@pytest.mark.parametrize(
    ("way", "protocol"),
    [
        (Wrapping, "kmp"),
        (WithTheCoresSteps, "kmp"),
        (WithItsOwnSteps, "kmp"),
        (Wrapping, "mbus"),
        (WithItsOwnSteps, "mbus"),
    ],
)
def test_it_gives_the_right_verdicts(way, protocol, monkeypatch):
    plug_in = type("PlugIn", (way, {"kmp": KmpMeter, "mbus": MbusMeter}[protocol]), {})
    monkeypatch.setattr(meters, "protocol", lambda name: plug_in)
    for gain_pct, verdict in ((0, "pass"), (3, "fail")):
        run = run_on(make_rig(protocol=protocol, gain_error_pct=gain_pct), points=[3])
        assert (run.verdict, run.points[0].error_pct) == (verdict, pytest.approx(gain_pct, abs=0.15))
        assert "By the plug-in." in run.notes
