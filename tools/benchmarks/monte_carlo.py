"""A million Monte Carlo draws as a whole process, beside suncal's; and the memory of ten million.

suncal is under the GPL and no dependency: the first run installs it in an environment of its own, under .cache/.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 7
SUNCAL = "suncal==1.7.1"
ENVIRONMENT = Path(__file__).resolve().parents[2] / ".cache" / "suncal"

# JCGM 101, 9.2.3. Both programs give first order, and Monte Carlo's u and two intervals.
OURS = 'model = "a + b + c + d"\ncoverage = 0.95\n[inputs]\n' + "".join(
    f"{name} = {{ limits = [-1.7320508, 1.7320508] }}\n" for name in "abcd"
)
THEIRS = """
import suncal
model = suncal.Model("y = a + b + c + d")
for name in "abcd":
    model.var(name).measure(0).typeb(dist="uniform", a=1.7320508)
drawn = model.calculate(samples=1_000_000).montecarlo
drawn.expand("y", conf=0.95, shortest=True)
print(drawn.expand("y", conf=0.95).high)
"""


def measured(command: list[str]) -> tuple[float, float, str]:
    """A process's seconds, its peak megabytes and its output."""
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed")
    return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, output


def suncal_python() -> str:
    python = str(ENVIRONMENT / "bin" / "python")
    if not (ENVIRONMENT / "bin" / "suncal").exists():
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", ENVIRONMENT], check=True)
        subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "--quiet", SUNCAL], check=True)
    return python


def main() -> None:
    theirs = [suncal_python(), "-c", THEIRS]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "budget.toml")).write_text(OURS)
        ours = [sys.executable, "-m", "calorig", "budget", str(path), "--json", "--monte-carlo"]
        # In turns, so that both meet the same load. The first turn only fills the caches.
        _, *turns = [(measured([*ours, "1000000"]), measured(theirs)) for _ in range(REPEATS + 1)]
        many_s, megabytes, _ = measured([*ours, "10000000"])
    our_s, their_s = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
    our_end = json.loads(turns[0][0][2])["results"][0]["monte_carlo"]["symmetric"][1]
    print(f"Four rectangles, median of {REPEATS} fresh processes each")
    print(f"the 95 % interval ends at {our_end:.3f}, and suncal's at {float(turns[0][1][2]):.3f} (published 3.88)")
    print(f"a million draws: {our_s:.2f} s, {SUNCAL} {their_s:.2f} s: {their_s / our_s:.1f} times as fast (target 2.5)")
    print(f"ten million draws: {many_s:.2f} s, {megabytes:.0f} MB at most (target 1000)")


if __name__ == "__main__":
    main()
