"""The library's verbs."""

from pathlib import Path
from typing import Any

from calorig import connect
from calorig.dialogue import Operator
from calorig.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner


def verify(
    unit: str | None = None,
    *,
    profile: str | Path | None = None,
    meter_port: str | None = None,
    console: Operator | None = None,
    **options: Any,
) -> Run:
    """Verify one meter, as `calorig verify` does, and return the record.

    `options` are the command's, with `_` for `-`: mode, volume, integrations, uncertainty, operator,
    order, procedure, comment, serial, kind, flow_sensor, litres_per_pulse, pulse_input and yes.
    `console` is shown the progress, and answers questions. With none, a run that would add to a
    meter's billing registers needs `yes=True`, unless the unit is `sim`.

    Raises InputError for what cannot be used, and BenchError if no unit can be reached. A later
    fault gives a record with the verdict "error".
    """
    given = {key: value for key, value in options.items() if value is not None}
    job = Job.parse({"yes": console is None and connect.is_simulator(unit)} | given, "Options")
    with connect.open_bench(unit, meter_port, profile, job.mode) as bench:
        return Runner(bench.unit, bench.line, bench.profile, job, console or Operator()).verify()
