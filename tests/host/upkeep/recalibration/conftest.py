import pytest

from calorig.archive import Archive


@pytest.fixture
def archive():
    with Archive() as opened:
        yield opened
