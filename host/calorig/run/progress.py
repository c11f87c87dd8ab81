"""Telling the operator how far a point has come."""

from calorig.dialogue import Operator, Progress
from calorig.run.equipment import PortEquipment
from calorig.run.recorder import Recorder

_EVERY_MS = 200


class ProgressTeller:
    def __init__(self, equipment: PortEquipment, recorder: Recorder, operator: Operator) -> None:
        self._equipment = equipment
        self._recorder = recorder
        self._operator = operator
        self._told_ms = 0
        self._point = 0
        self._times_s: dict[str, float] = {}
        self._later_s = 0.0

    def begin(self, point: int, times_s: dict[str, float], later_s: float) -> None:
        """`times_s` has the point's steps in their order, and `later_s` is the time of the points after it."""
        self._point, self._times_s, self._later_s = point, times_s, later_s
        self._equipment.announce("settle")

    def tell(self) -> None:
        equipment = self._equipment
        now_ms = equipment.now_ms()
        if not self._point or now_ms - self._told_ms < _EVERY_MS:
            return
        self._told_ms = now_ms
        steps = list(self._times_s)
        next_steps_s = sum(self._times_s[step] for step in steps[steps.index(equipment.step) + 1 :])
        this_step_s = max(0, self._times_s[equipment.step] - (now_ms - equipment.step_began_ms) / 1000)
        left_s = this_step_s + next_steps_s + self._later_s
        self._operator.show(Progress(self._point, equipment.step, self._recorder.elapsed_s(), left_s))
