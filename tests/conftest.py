import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from calorig.unit import firmware
from tests.support import MicroPython, need
from tools import conda_forge

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(20_000)  # the simulator makes millions of small objects, and hardly a cycle


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not go through it again and again."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _nothing_of_the_user(tmp_path_factory):
    """For the whole session, so that a module's fixture cannot put a run in the user's archive either."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("CALORIG_")]:
            patch.delenv(name)
        patch.setenv("CALORIG_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(autouse=True)
def _own_home(monkeypatch, tmp_path):
    monkeypatch.setenv("CALORIG_HOME", str(tmp_path / "home"))


@pytest.fixture(autouse=True)
def _quick_credentials(monkeypatch):
    """A real one takes a third of a second at each use, on purpose."""
    monkeypatch.setattr("calorig.documents.approvers.SCRYPT_N", 2)


@pytest.fixture(scope="session")
def micropython_path():
    if os.name == "nt":
        pytest.skip("MicroPython's Unix port does not run on Windows")
    return need(conda_forge.find("micropython"), "there is no MicroPython: `python3 tools/run.py test` fetches one")


@pytest.fixture(scope="session")
def micropython(micropython_path):
    interpreter = MicroPython(micropython_path)
    yield interpreter
    interpreter.close()


@pytest.fixture(scope="session")
def flashed_folder(tmp_path_factory):
    """The unit's file system."""
    folder = tmp_path_factory.mktemp("flashed")
    for path, data in firmware.files({}).items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_bytes(data)
    return folder
