"""What a run meant to feed, against what went out."""

from dataclasses import dataclass
from typing import Any
from unittest import mock

from calorig.unit import Unit
from calorig_core.measurement import Measurement

from .bench_faults import Stage
from .cases import ONSITE


@dataclass
class Feeds:
    """Pulses or autointegrations. Those that `went_out` are edges at the pin, or were taken by the meter."""

    meant: int = 0
    went_out: int = 0


def count(stage: Stage, feeds: Feeds) -> None:
    """Until the stage is repaired."""
    calculator, on_site = stage.rig.world.calculator, stage.case.mode == ONSITE
    feed, start_pulses, autointegrate = Measurement.feed, Unit.start_pulses, calculator.autointegrate

    def feeding(measurement: Measurement, *more: Any) -> int:
        pulses = measurement.task.feed.pulses
        if on_site or not pulses:
            feeds.meant += pulses or 1
        return feed(measurement, *more)

    def starting(unit: Unit, pulses: int, *more: Any) -> None:
        feeds.meant += pulses
        start_pulses(unit, pulses, *more)

    def went_out() -> None:
        feeds.went_out += 1
        if feeds.went_out == feeds.meant:
            for action in stage.after_feed:
                action()

    def edge(level: int) -> None:
        if level and not stage.over:
            went_out()

    def taking(volume_ul: int, integrations: int) -> bool:
        if taken := autointegrate(volume_ul, integrations):
            went_out()
        return taken

    stage.rig.pico.gpio.listen(stage.rig.pico.pins.PULSE_OUT, edge)
    stage.repairs.enter_context(mock.patch.object(Measurement, "feed", feeding))
    stage.repairs.enter_context(mock.patch.object(Unit, "start_pulses", starting))
    stage.repairs.enter_context(mock.patch.object(calculator, "autointegrate", taking))
