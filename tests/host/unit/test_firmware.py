"""The flashed files are joined and have other names, and must still do what their source does."""

import ast
import os
import subprocess
import symtable
import sys

from calorig.sim import peripherals, pio
from calorig.unit import firmware
from calorig.upkeep.flash.image import firmware_hash
from tests.flashed import as_flashed
from tests.host.meters.mbus_frames import telegram
from tests.support import ROOT

SOURCES = {
    "pack": b"",
    "pack.base": b"""LIMIT, WORD = 7, "seven"
LARGE = 1 << 40
class Counter:
    def __init__(self):
        self._total = 1
    def name(self):
        raise NotImplementedError
    def for_the_pc(self):
        return unused()
def unused():
    return 0
""",
    "pack.late": b"from pack import base\ndef scale(number):\n    return base.LARGE // number\n",
    "pack.main": b'''"""Words for a reader."""
from pack import base
from pack.base import WORD
_TABLE = {WORD: base.LIMIT}
def scale(number):
    return -number
class Counter(base.Counter):
    def __init__(self, a: int, *, start: int = base.LIMIT) -> None:
        super().__init__()
        self._more: int = start + a
    def _add(self, numbers: list[int]) -> int:
        return sum([self._total + self._more + (b := number) + b for number in numbers])
def run(a: int) -> str:
    from pack import late
    try:
        return f"{{{Counter(a, start=2)._add([1, 2]):03X}}} {WORD!r} {_TABLE} {late.scale(a)} {scale(a)}"
    except ZeroDivisionError as error:
        return type(error).__name__
''',
}


def printed(interpreter, folder, source):
    environment = os.environ | {"MICROPYPATH": f"{folder}:{ROOT}/tests/on_micropython", "PYTHONPATH": str(folder)}
    done = subprocess.run([interpreter, "-c", source], env=environment, capture_output=True, text=True, check=True)
    return done.stdout


def test_a_program_gives_the_same_when_it_is_joined_and_its_names_are_gone(tmp_path):
    program, script = firmware.linked(SOURCES, "pack.main"), "from pack.main import run; print(run(3), run(0))"
    for folder, sources in (("a", SOURCES), ("b", {name: text.encode() for name, text in program.sources.items()})):
        (tmp_path / folder / "pack").mkdir(parents=True)
        for name in sources.keys() - {"pack"}:
            (tmp_path / folder / f"{name.replace('.', '/')}.py").write_bytes(sources[name])
        found = printed(sys.executable, tmp_path / folder, script)
        assert found == "{012} 'seven' {'seven': 7} 366503875925 -3 ZeroDivisionError\n"
    assert program.homes == {"pack.base": "pack.main", "pack.main": "pack.main", "pack.late": "pack.late"}
    whole = "".join(program.sources.values())
    assert not any(
        word in whole for word in ("LIMIT", "_total", "numbers", "reader", "list", "Implemented", "return 0")
    )


def scopes_within(table):
    return [table] + [scope for child in table.get_children() for scope in scopes_within(child)]


def test_no_function_has_one_name_for_a_global_and_for_a_variable_of_its_own():
    """The joining takes a function with all that is nested in it for one scope."""
    for path in [path for package in firmware.PACKAGES for path in firmware.folder(package).glob("*.py")]:
        bare = ast.unparse(firmware.shrinking.Bare().visit(ast.parse(path.read_bytes())))
        for function in scopes_within(symtable.symtable(bare, path.name, "exec"))[1:]:
            symbols = [symbol for scope in scopes_within(function) for symbol in scope.get_symbols()]
            own = {symbol.get_name() for symbol in symbols if symbol.is_local()}
            if function.get_type() == "function":
                assert not own & {symbol.get_name() for symbol in symbols if symbol.is_global()}, path


def test_the_methods_of_the_chips_objects_keep_their_names():
    """The simulator has every one that the firmware calls."""
    kinds = (peripherals.Pin, peripherals.I2c, peripherals.Uart, pio.StateMachine)
    called = {name for kind in kinds for name in vars(kind) if not name.startswith("_")} | {"feed", "poll", "digest"}
    assert {"value", "readfrom_mem", "txdone", "rx_fifo"} <= called
    assert not (called - {"mark", "repeat"}) & firmware.program().names.keys()  # two that only the simulator has


def test_every_process_makes_the_same_files():
    script = "from calorig.upkeep.flash.image import firmware_hash; print(firmware_hash())"
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "7"}, capture_output=True)
    assert done.stdout.decode().strip() == firmware_hash()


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
    print(values, sorted(one.remarks + list(one.withheld.values())), one.serial, one.software, one.clock, one.info_bits)
print(iec62056_data.greeting_in(b"/?!\\r\\n/KAM MC\\r\\nrest"))
"""
RECORDS = [
    "0C 07 12000000  04 03 C5D40100  05 13 0000C03F  02 FB 5A 4808  0A 62 15F0  01 86 FF 02 05",
    "0C 78 44332281  04 6D 290BD325  02 FD 17 0100  0D FD 0E 02 3132  02 FC 03 485225 74 D411  01 83 3D 01",
    "01 86 3E 05  3C 13 01000000  05 5B 0000C07F  07 0E 2400000000000000",
]


def test_the_flashed_readers_give_on_micropython_what_their_source_gives_here(micropython_path, flashed_folder, capsys):
    script = READING % [telegram(records)[5:-2] for records in RECORDS]
    exec(script, {})
    here = capsys.readouterr().out
    assert printed(micropython_path, flashed_folder, "import command_loop\n" + as_flashed(script)) == here
    assert all(words in here for words in ("81223344", "202205191941", "'cooling'"))
