"""An operator who types what a simulated meter shows, and a run with that operator."""

import re

from calorig.dialogue import Operator
from calorig.domain.evaluation import recompute
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.unit import Unit
from tests.support import Script


class Typist(Script):
    """Answers from the simulated display in the question's text; but first with the `slips` for a question."""

    def __init__(self, **slips):
        super().__init__(serial="1", energy_step="0.001 MWh", volume_step="0.01 m3", wires="4")
        self.slips = slips

    def ask(self, question):
        if self.slips.get(question.key):
            self.questions.append(question)
            return self.slips[question.key].pop(0)
        shown = re.search(rf"\b{question.key.partition('_')[2]} ([\d.]+)", question.text.partition("\n")[0])
        return super().ask(question) or (shown[1] if shown else "")


def run_on(rig, console=None, changes=None, **job):
    unit, profile = Unit(rig.usb), rig.profile().changed(**changes or {})
    line = rig.world.bay.in_view(unit.meter_line)
    result = Runner(unit, line, profile, Job.parse({"yes": True} | job, "test"), console or Operator()).verify()
    assert recompute(Run.model_validate(result.document())) == result
    return result
