"""The bench time and added energy of five points, their floor, and a run in real time beside the simulator's clock."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import calorig
from calorig.dialogue import Event, Operator, Planned, Updated
from calorig.domain import profile as profiles
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

SEEDS = range(1, 21)
BYTE_S = 11 / 1200


class Listener(Operator):
    """Counts the bytes on the meter's line before the first point and after the last."""

    def __init__(self, rig: Rig) -> None:
        self.bytes = 0
        self._counting = True
        rig.world.unit_wire.spoil = self._hear

    def _hear(self, frame: bytes) -> bytes:
        self.bytes += len(frame) * self._counting
        return frame

    def show(self, event: Event) -> None:
        if isinstance(event, Planned | Updated):
            self._counting = len(event.run.points) == 5


def on_the_virtual_clock(noise_k: float, seed: int, shipped: str = "") -> tuple[Run, float]:
    """The run, and the time of the line that no integration can hide."""
    rig = Rig(Scenario.parse({"seed": seed, "meter": {"noise_k": noise_k}}, "The benchmark"))
    unit, listener = Unit(rig.usb), Listener(rig)
    profile = profiles.load(shipped) if shipped else rig.profile()
    run = Runner(unit, unit.meter_line, profile, Job(yes=True), listener).verify()
    if run.verdict != "pass":
        sys.exit(f"The run's verdict was {run.verdict}: {run.error}")
    return run, listener.bytes * BYTE_S


def report(noise_k: float, goal_s: int, limit_s: int) -> float:
    runs = [on_the_virtual_clock(noise_k, seed) for seed in SEEDS]
    times_s, (run, line_s) = [run.bench_time_s for run, _ in runs], runs[0]
    integrations = [point.raw.feed.integrations for point in run.points]
    meter_s = (sum(integrations) + len(run.points) - 1) * run.profile.integration_s
    print(f"noise_k = {noise_k}, over {len(runs)} phases of the meter")
    print(
        f"  bench time: mean {statistics.fmean(times_s):.1f} s, {min(times_s):.1f} to {max(times_s):.1f} s "
        f"(goal {goal_s}, limit {limit_s})"
    )
    print(f"  floor: {meter_s + line_s:.1f} s")
    print(f"    the meter: {meter_s:.0f} s, for the integrations {integrations} and one at each change of point")
    print(f"    the line: {line_s:.1f} s, for the identity and the registers before and after")
    print(f"  added: {sum(point.true_energy_wh for point in run.points) / 1e6:.3f} MWh (limit 0.5)")
    print(f"  largest U/MPE: {max(point.uncertainty_pct / point.mpe_pct for point in run.points):.4f} (limit 0.2)")
    return statistics.fmean(times_s)


def in_real_time_s() -> float:
    """By this PC's clock, through pyserial, against the simulator in another process."""
    with tempfile.TemporaryDirectory() as name:
        scenario, profile = Path(name, "scenario.toml"), Path(name, "profile.toml")
        scenario.write_text("[meter]\nnoise_k = 0.014\n")
        profile.write_text('extends = "multical-803"\nmargin_s = 0\n')
        command = [sys.executable, "-m", "calorig", "sim", str(scenario)]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as process:
            try:
                port = process.stdout.readline().strip() if process.stdout else ""
                verify, began = calorig.verify, time.monotonic()
                run = verify(port, profile=profile, archive=Path(name, "runs.sqlite"), yes=True)
                wall_s = time.monotonic() - began
            finally:
                process.kill()
    if run.verdict != "pass":
        sys.exit(f"The real-time run's verdict was {run.verdict}: {run.error}")
    return wall_s


def main() -> None:
    print("Five simulated points, 2 s integrations, 1200 baud")
    report(0, 30, 45)
    virtual_s = report(0.014, 90, 110)
    wall_s = in_real_time_s()
    print(f"  in real time: {wall_s:.1f} s, {100 * (wall_s / virtual_s - 1):+.1f} % from the mean (target within 5)")
    shipped_s = statistics.fmean(on_the_virtual_clock(0.014, seed, profiles.DEFAULT)[0].bench_time_s for seed in SEEDS)
    print(f"  with the margins of the shipped {profiles.DEFAULT}: mean {shipped_s:.1f} s")


if __name__ == "__main__":
    main()
