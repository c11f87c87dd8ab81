"""The CPU and memory of a five-point simulated run beyond its imports, and the time of --help."""

import resource
import statistics
import subprocess
import sys
import time

REPEATS = 9


def one_run() -> None:
    import calorig.api
    import calorig.sim.rig

    peak_before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    verdict = calorig.verify("sim").verdict
    cpu_s, grown = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak_before
    if verdict != "pass":
        sys.exit(f"The run's verdict was {verdict}")
    print(cpu_s, grown / (1e6 if sys.platform == "darwin" else 1e3))


def wall_s(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    runs = [subprocess.check_output([sys.executable, __file__, "--one"]).split() for _ in range(REPEATS)]
    cpu_s, megabytes = (statistics.median(map(float, values)) for values in zip(*runs, strict=True))
    help_s = statistics.median(wall_s("-m", "calorig", "--help") - wall_s("-c", "pass") for _ in range(REPEATS))
    print(f"Median of {REPEATS} fresh processes")
    print(f"five simulated points: {cpu_s:.2f} s of CPU (target 0.5), {megabytes:.1f} MB more (target 30)")
    print(f"--help: {help_s:.3f} s more than a bare interpreter (target 0.25)")


if __name__ == "__main__":
    one_run() if sys.argv[1:] == ["--one"] else main()
