"""A terminal that is closed during a run."""

import os
import select
import subprocess

import pytest

from calorig import connect
from calorig.archive import Archive
from calorig.run.wording import STEPS
from tests.support import CALORIG, served


@pytest.mark.skipif(os.name != "posix", reason="it needs a POSIX terminal")
def test_the_pulses_stop_and_the_record_is_kept():
    import fcntl
    import termios

    window, terminal = os.openpty()
    with served() as (port, head):
        command = [*CALORIG, "verify", "--unit", port, "--meter-port", head, "--volume", "192000", "-y", "--wires", "4"]
        with subprocess.Popen(
            command,
            stdin=terminal,
            stdout=terminal,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm"},
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        ) as process:
            os.close(terminal)
            shown = b""
            while shown.count(STEPS["feed"].encode()) < 10:  # the bar is drawn ten times a second
                if not select.select([window], [], [], 30)[0]:
                    break
                shown += os.read(window, 4096)
            os.close(window)
        with connect.open_unit(port) as unit:
            status = unit.status()
    assert (process.returncode, status.running, status.point) == (130, False, 0), shown.decode()
    with Archive() as archive:
        (line,) = archive.search()
        run = archive.get(line["run"])
    assert (run.verdict, bool(run.error)) == ("aborted", True)
    assert f"{status.seen} of the 3840 pulses" in " ".join(run.notes)
