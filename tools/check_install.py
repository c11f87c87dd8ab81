"""Install calorig from a wheel and from a git URL, and run the demo and the page outside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "-q"]


def check(folder: Path, *requirement: str) -> None:
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    constraints = ROOT / "tools" / "constraints.txt"
    subprocess.run([*PIP, "--python", scripts / "python", "install", "-c", constraints, *requirement], check=True)
    environment = os.environ | {"CALORIG_HOME": str(folder / "home")}
    run = json.loads(subprocess.check_output([scripts / "calorig", "demo", "--json"], cwd=folder, env=environment))
    if run["verdict"] != "pass" or len(run["points"]) != 5:
        sys.exit(f"The demo did not pass when installed from {requirement[-1]}")
    serve = [str(scripts / "calorig"), "serve", "--unit", "sim", "--port", "0"]
    with subprocess.Popen(serve, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().strip() if server.stdout else ""
            for path in ("", "static/page.js"):  # a template or a file missing from the wheel raises
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + path, timeout=60).close()
        finally:
            server.terminate()
    print(f"The demo passes and the page is served when installed from {requirement[-1]}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", symlinks=os.name != "nt")
        subprocess.run([*PIP, "wheel", "--no-deps", "-w", folder, ROOT], check=True)
        check(folder, str(next(folder.glob("*.whl"))))
        check(folder, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")


if __name__ == "__main__":
    main()
