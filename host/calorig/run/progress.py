"""Telling the operator how far a run has come."""

from calorig.dialogue import Operator, Progress
from calorig.run import forecast
from calorig.run.recorder import Recorder
from calorig_core.measurement import Measurement
from calorig_core.samples import COUNTED

_EVERY_MS = 200


class ProgressTeller:
    """The time left is worked out anew at each step, by the cycle that the meter has shown."""

    def __init__(self, measurement: Measurement, recorder: Recorder, operator: Operator) -> None:
        self._measurement = measurement
        self._recorder = recorder
        self._operator = operator
        self._point = 0
        self._step = ""
        self._told_s = self._series_began_s = self._end_s = 0.0

    def begin(self, step: str, point: int) -> None:
        plan, now_s = self._measurement.plan, self._recorder.elapsed_s()
        if step == "settle":
            self._series_began_s = now_s
        if step != "count":
            *earlier, this = self._measurement.run
            done = {series.point for series in earlier if series.role in COUNTED} - {
                this.point * (this.role in COUNTED)
            }
            self._end_s = self._series_began_s + forecast.seconds(
                plan, [one for one in plan.order() if one.number not in done], not earlier
            )
        self._point, self._step, self._told_s = point, step, 0
        self.tell()

    def tell(self) -> None:
        now_s = self._recorder.elapsed_s()
        if self._point and 1000 * (now_s - self._told_s) >= _EVERY_MS:
            self._told_s = now_s
            self._operator.show(Progress(self._point, self._step, now_s, max(0, self._end_s - now_s)))
