import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from calorig.archive import Archive
from tests.host.archive.helpers import PASSWORD
from tests.support import make_rig, need, run_on

IN_A_URL = "#%20" if os.name == "nt" else "?#%20"  # these mean something there; Windows allows no ? in a name


@pytest.fixture(scope="session")
def postgresql():
    """A real server of the tests' own, on loopback. Gives its URL without a database."""
    if os.name == "nt":
        pytest.skip("the tests' own server is started as on Linux or macOS")
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)]
    initdb = need(next(filter(None, found), None), "there is no PostgreSQL: .ci/setup/postgresql.sh installs it")
    programs = Path(initdb).resolve().parent
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            subprocess.run([programs / program, "-D", "data", *arguments], cwd=folder, user=user, check=True)

        Path(folder, "password").write_text(PASSWORD)
        Path(folder, "password").chmod(0o644)
        call("initdb", "-Ulab", "--pwfile=password", "--auth=scram-sha-256", "-EUTF8", "--no-locale", "--no-sync")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
        call("pg_ctl", "-o", options, "-l", "log", "-w", "start")
        try:
            yield f"postgresql://lab:{PASSWORD}@127.0.0.1:{port}"
        finally:
            call("pg_ctl", "-m", "immediate", "-w", "stop")


@pytest.fixture(params=["sqlite", "postgresql"])
def name(request, tmp_path):
    """Of an archive that does not exist yet, on each database."""
    if request.param == "sqlite":
        return str(tmp_path / f"lab {IN_A_URL} æ.sqlite")
    server, database = request.getfixturevalue("postgresql"), f"lab_{secrets.token_hex(4)}"
    import psycopg

    with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {database}")
    return f"{server}/{database}"


@pytest.fixture
def archive(name):
    with Archive(name) as opened:
        yield opened


@pytest.fixture
def local(tmp_path):
    with Archive(tmp_path / "local.sqlite") as opened:
        yield opened


@pytest.fixture(scope="session")
def passed():
    """With a declared U, which does not grow with the date, so that tests can move it in time."""
    return run_on(make_rig(), uncertainty="declared")


@pytest.fixture(scope="session")
def failed():
    return run_on(make_rig(gain_error_pct=3), uncertainty="declared")
