"""What a run meant to feed, against what went out."""

from dataclasses import dataclass
from unittest import mock

from calorig_core.measurement import Measurement
from calorig_core.samples import Dose, Series

from .bench_faults import Stage


@dataclass
class Feeds:
    """Pulses or autointegrations. Those that `went_out` are edges at the pin, or were taken by the meter."""

    meant: int = 0
    went_out: int = 0


def count(stage: Stage, feeds: Feeds) -> None:
    """Until the stage is repaired."""
    calculator = stage.rig.world.calculator
    take, autointegrate = Measurement.take, calculator.autointegrate

    def feeding(measurement: Measurement, step: Series | Dose) -> None:
        if isinstance(step, Dose):
            feeds.meant += step.pulses or 1
        take(measurement, step)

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
    stage.repairs.enter_context(mock.patch.object(Measurement, "take", feeding))
    stage.repairs.enter_context(mock.patch.object(calculator, "autointegrate", taking))
