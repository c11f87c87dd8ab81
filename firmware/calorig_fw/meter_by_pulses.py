"""A meter on site that gives only test pulses. It answers no request, so its serial and its display stay unknown."""

from calorig_core.fault import Fault
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.registers import Reading
from calorig_core.tally import Tally
from calorig_fw.board import Board
from calorig_fw.counter import Counter
from calorig_fw.onsite_meter import OnsiteMeter


class PulseMeter(OnsiteMeter):
    def __init__(self, board: Board, profile: OnsiteProfile) -> None:
        super().__init__()
        if "counter" not in board.parts():
            raise Fault("no-counter")
        self._counter = Counter(profile.filter_us)
        self._tally = Tally(profile.usual_steps["fine"], profile.stated["kind"])
        self.present = self._tally.reading(["heat_fine", "cooling_fine"])

    def read(self, names: list[str], use: str, before_doses: bool) -> Reading:
        counted = self._counter.read()
        self._tally.add(int(counted["pulses"]), int(counted["edges"]), use, before_doses)
        return self._tally.reading(names)
