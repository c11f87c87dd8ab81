"""Put a program from conda-forge into .cache/, unless there is one on PATH. It needs no conda or micromamba."""

import asyncio
import os
import shutil
import sys
from pathlib import Path

CACHE = Path(__file__).resolve().parent.parent / ".cache"
PACKAGES = {"micropython": "micropython=1.29.0", "verapdf": "verapdf=1.31.79"}
# For tools/wine.py. It is this Python's version, since pip chooses the pinned versions by that.
WINDOWS = [f"python={sys.version_info.major}.{sys.version_info.minor}", "poppler"]


def find(program: str) -> str | None:
    return shutil.which(program, path=CACHE / program / "bin") or shutil.which(program)


async def _install(program: str) -> None:
    import rattler

    here = rattler.VirtualPackage.detect()
    packages = await rattler.solve(["conda-forge"], [PACKAGES[program]], virtual_packages=here)
    await rattler.install(packages, CACHE / program, show_progress=False)


async def _install_for_windows() -> None:
    import rattler

    windows = rattler.GenericVirtualPackage(
        rattler.PackageName("__win"), rattler.Version("10"), rattler.BuildString("0")
    )
    packages = await rattler.solve(["conda-forge"], WINDOWS, platforms=["win-64", "noarch"], virtual_packages=[windows])
    await rattler.install(packages, CACHE / "windows", platform=rattler.Platform("win-64"), show_progress=False)
    os._exit(0)  # as in main


def main(program: str) -> None:
    if find(program):
        return
    try:
        asyncio.run(_install(program))
    except Exception as error:
        print(f"{program} could not be installed ({error}), so its tests are skipped.", file=sys.stderr, flush=True)
    os._exit(0)  # rattler's threads can crash an interpreter that shuts down in the usual way


if __name__ == "__main__":
    if sys.argv[1:] == ["windows"]:
        asyncio.run(_install_for_windows())
    if len(sys.argv) != 2 or sys.argv[1] not in PACKAGES:
        sys.exit(f"Name one of {', '.join(PACKAGES)}.")
    main(sys.argv[1])
