import shutil

import pytest

from tests.board.files import copper_of, fabricated
from tests.support import need
from tools.board.fabricate import PROJECT, kicad_python


@pytest.fixture(scope="session")
def kicad():
    need(kicad_python(), "there is no KiCad: see docs/architecture.md")


@pytest.fixture(scope="session")
def ngspice():
    need(shutil.which("ngspice"), "there is no ngspice: see docs/architecture.md")


@pytest.fixture(scope="session")
def order(kicad, tmp_path_factory):
    """The folder that a builder gets."""
    return fabricated(PROJECT, tmp_path_factory.mktemp("order"))


@pytest.fixture(scope="session")
def copper(order):
    return copper_of(order)
