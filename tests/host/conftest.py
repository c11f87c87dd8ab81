import json
import sys

import pytest

from calorig.cli import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Calls the command in `tmp_path`, asserts its exit status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["calorig", *arguments])
        with pytest.raises(SystemExit) as end:
            main()
        said = capsys.readouterr()
        assert end.value.code == status, said.err
        return json.loads(said.out) if "--json" in arguments else said.out + said.err

    return call
