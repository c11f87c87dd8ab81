"""Runs the command lines of a JSON file in one process, with little memory and a few seconds of CPU for each."""

import io
import json
import resource
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

MEMORY = 1024**3
SECONDS = 10

resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))

from calorig.cli import main  # noqa: E402

for name, arguments in json.loads(Path(sys.argv[1]).read_text()).items():
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + SECONDS, resource.RLIM_INFINITY))
    sys.argv, out = ["calorig", *arguments, "--json"], io.StringIO()
    try:
        with redirect_stdout(out), redirect_stderr(io.StringIO()):
            main()
    except SystemExit as end:
        print(json.dumps([name, end.code, out.getvalue()]), flush=True)
