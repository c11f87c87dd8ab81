"""The flashed files have shorter names, and must still do what their source does."""

import subprocess
import sys

import pytest

from calorig.unit import firmware
from calorig.unit.shrinking import shrunk
from tests.host.meters.mbus_frames import telegram

SOURCES = {
    "pack/base.py": b'LIMIT, WORD = 7, "seven"\nLARGE = 1 << 40\n',
    "pack/use.py": b'''"""Words for a reader."""
from pack import base
from pack.base import LARGE, WORD
_TABLE = {WORD: base.LIMIT}
class _Counter:
    def __init__(self, a: int, *, start: int = base.LIMIT) -> None:
        self._total: int = start + a
    def _add(self, numbers: list[int]) -> int:
        return sum([self._total + (b := number) + b for number in numbers])
def result(a: int) -> str:
    try:
        return f"{{{_Counter(a, start=2)._add([1, 2]):03X}}} {WORD!r} {_TABLE} {LARGE // a}"
    except ZeroDivisionError as error:
        return type(error).__name__
''',
}


def printed(interpreter, folder, files, source):
    for path, data in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(data)
    (folder / "script.py").write_text(source)
    return subprocess.run([interpreter, "script.py"], cwd=folder, capture_output=True, text=True, check=True).stdout


def test_a_program_gives_the_same_with_its_names_gone(tmp_path):
    short, script = shrunk(SOURCES), "from pack.use import result; print(result(3), result(0))"
    before, after = (
        printed(sys.executable, tmp_path / name, files, script) for name, files in (("a", SOURCES), ("b", short))
    )
    assert before == after == "{010} 'seven' {'seven': 7} 366503875925 ZeroDivisionError\n"
    assert not any(name in b"".join(short.values()) for name in (b"LIMIT", b"_total", b"numbers", b"reader", b"list"))


def test_a_private_member_is_not_shared_between_modules():
    base = b"class Base:\n    def __init__(self):\n        self._own = 1\n"
    with pytest.raises(ValueError, match="another module extends Base"):
        shrunk({"pack/base.py": base, "pack/more.py": b"from pack.base import Base\nclass More(Base):\n    pass\n"})


READING = """
from calorig_core import iec62056_data, mbus_row, readout
found = [iec62056_data.decode("LUGUH50", b"6.8(0328,871*GJ)6.29(070.1*\\xb0C)6.30(-1*K)6.26(1*x)F(1A)9.1(0&5.16)"
    b"9.20(66153690)9.36(2022-05-19&19:41:17)!", readout.Dialect({}), "")]
for reply in %r:
    row = mbus_row.Row(readout.Dialect({"codes": {"cooling": ["01 86 ff 02", 0]}}))
    row.add(reply)
    found.append(row.joined())
for one in found:
    values = sorted([(name, value.amount, value.step) for name, value in one.values.items()])
    print(values, sorted(one.in_words()), one.serial, one.software, one.clock, one.info_bits)
print(iec62056_data.greeting_in(b"/?!\\r\\n/KAM MC\\r\\nrest"))
"""
RECORDS = [
    "0C 07 12000000  04 03 C5D40100  05 13 0000C03F  02 FB 5A 4808  0A 62 15F0  01 86 FF 02 05",
    "0C 78 44332281  04 6D 290BD325  02 FD 17 0100  0D FD 0E 02 3132  02 FC 03 485225 74 D411  01 83 3D 01",
    "01 86 3E 05  3C 13 01000000  05 5B 0000C07F  07 0E 2400000000000000",
]


def test_the_flashed_readers_give_on_micropython_what_their_source_gives_here(micropython_path, tmp_path, capsys):
    script = READING % [telegram(records)[5:-2] for records in RECORDS]
    exec(script, {})
    here = capsys.readouterr().out
    assert printed(micropython_path, tmp_path, firmware.files({}), script) == here
    assert all(words in here for words in ("81223344", "202205191941", "'cooling'"))
