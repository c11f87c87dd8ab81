"""What libpq accepts is a server, and never the name of a new file."""

import tomllib

import pytest

from calorig.archive import Archive
from calorig.archive.location import locate
from calorig.support.errors import InputError
from tests.support import ROOT

psycopg = pytest.importorskip("psycopg")


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("host=one port=5433 dbname=lab user=a password='b c'", "postgresql://a@one:5433/lab"),
        ("dbname = lab", "postgresql:///lab"),
        ("service=lab", "postgresql://lab"),
        ("postgres://a:b%40@one:1,two:2/lab?target_session_attrs=read-write", "postgresql://a@one:1,two:2/lab"),
        ("postgresql+psycopg://one/lab?user=a@b&password=c@d", "postgresql://a@b@one/lab"),
    ],
)
def test_a_servers_name(name, shown):
    assert (locate(name).path, locate(name).shown) == (None, shown)


@pytest.mark.parametrize("name", ["hots=one dbname=lab", "host='one", "postgresql://a:b/c@one/lab", "host=one port=x"])
def test_a_mistyped_server_is_no_file(name):
    with pytest.raises(InputError, match="cannot be read"):
        locate(name)


@pytest.mark.parametrize("name", ["year=2027.sqlite", "./host=one"])
def test_a_file_may_have_an_equals_sign(name):
    assert locate(name).path.name == name.removeprefix("./")


def test_keywords_and_several_hosts_reach_the_server(postgresql):
    with psycopg.connect(f"{postgresql}/postgres", autocommit=True) as connection:
        connection.execute("CREATE DATABASE named")
    Archive(psycopg.conninfo.make_conninfo(postgresql, dbname="named")).close()
    with Archive(f"{postgresql},{postgresql.rpartition('@')[2]}/named", create=False) as archive:
        assert not archive.search()


def test_a_driver_that_waits_for_ever_is_excluded():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["optional-dependencies"]
    (driver,) = extras["postgresql"]
    assert tuple(map(int, driver.partition(">=")[2].split("."))) >= (3, 2, 11)
