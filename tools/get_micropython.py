"""Put MicroPython's Unix port from conda-forge into .cache/, unless there is one on PATH."""

import asyncio
import os
import shutil
import sys
from pathlib import Path

PREFIX = Path(__file__).resolve().parent.parent / ".cache" / "micropython"


def find() -> str | None:
    return shutil.which("micropython", path=PREFIX / "bin") or shutil.which("micropython")


async def _install() -> None:
    import rattler

    packages = await rattler.solve(
        ["conda-forge"], ["micropython=1.29.0"], virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(packages, PREFIX, show_progress=False)


if __name__ == "__main__" and not find():
    try:
        asyncio.run(_install())
    except Exception as error:
        print(f"MicroPython could not be installed ({error}), so its tests are skipped.", file=sys.stderr, flush=True)
    os._exit(0)  # rattler's threads can crash an interpreter that shuts down in the usual way
