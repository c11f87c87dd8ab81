"""Tables as spreadsheets save them."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from calorig import InputError
from calorig.support import table


def numbers(text, column="x"):
    data = text if isinstance(text, bytes) else text.encode()
    return [row.number(column) for row in table.parse(data, "t.csv", ["x"], ["y"]).rows]


def workbook(*rows, formats=None, epoch=WINDOWS_EPOCH):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Notes only"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    for cell, shown_as in (formats or {}).items():
        sheet[cell].number_format = shown_as
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.125,2\n1500.5,3\n",
        "x\n1,125\n1500,5",
        "x;y\n-;---\n1,125;2\n1500,5;3",
        "X;\nx;y\n1,125;2\n1500,5;3",
        "sep=;\r\nPrüfung, März;;\r\n;;\r\n X (°C) ;Y;note\r\n1,125;2;a, b\r\n;;\r\n1.500,5;3;\r\n".encode("cp1252"),
        "y\tx / K\n2\t1,125\n3\t1 500,5\n".encode("utf-16"),
        '\ufeff"x","y"\n"1,125",2\n"1500,5",3\n',
        'x,y,\n1.125,2,\n# checked\n"1,500.5",3,\n',
        workbook(["Title"], [], [None, "X", "y"], [None, 1.125, 2], [], [None, "1500,5", 3]),
    ],
    ids=range(9),
)
def test_one_table_in_many_spellings(text):
    assert numbers(text) == [1.125, 1500.5]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x;y\n1.000;0,5\n500;1", [1000, 500]),
        ("x;y\n1.000;0.5\n500;1", [1, 500]),
        ("x;y\n1,125;1\n2;1", [1.125, 2]),
        ("x;y\n585.580;1\n579.154;1", [585.58, 579.154]),
        ('x,y\n"1,000",0.5\n500,1', [1000, 500]),
        ("x;y\n1.000;1\n2.000,5;1", [1000, 2000.5]),
    ],
)
def test_the_column_or_the_file_settles_the_decimal_sign(text, values):
    assert numbers(text) == values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x;y\n0,998;1\n1.002;1", "row 3, column x: 1.002 could mean"),
        ("x;y\n500;1\n1.000;1", "could mean"),
        ("x,y\n1,5,2,5", "row 2 has more cells"),
        ("title\n\nx;y\n1;2\nabc;3", "row 5, column x: 'abc' is not a number"),
        ("x;y\n;2", "row 2, column x: The cell is empty"),
        ("a;y\n1;2", "no column named x"),
        ("x;x\n1;2", "2 columns are named x"),
        ("x;y\n", "no rows"),
        ("", "no column"),
        ('x;y\n1;"open\n2;3\n', "row 2 cannot be read"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as CSV or xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (workbook(["x"], [0.005], formats={"A2": "0.0%"}), "'0.5 %' is not a number"),
        ("x\n" + "1\n" * (table.MOST_ROWS + 1), "more than 100000 rows"),
    ],
    ids=range(14),
)
def test_what_is_unclear_is_refused_with_its_row(text, words):
    with pytest.raises(InputError, match=words):
        numbers(text)


def test_a_workbook_that_unpacks_to_too_much_is_not_opened():
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        packed.writestr("xl/sharedStrings.xml", bytes(65 * 1024**2))
    with pytest.raises(InputError, match="unpacks to more"):
        numbers(saved.getvalue())


def test_dates_aliases_and_serial_numbers():
    day = datetime.date(2026, 2, 1)
    for text in ("01/02/2026\n13/02/2026", "02/01/2026\n02/13/2026", "1.2.26 14:30"):
        assert (
            table.parse(f"Datum\n{text}".encode(), "t", ["date"], [], {"date": ["datum"]}).rows[0].date("date") == day
        )
    row = table.parse(workbook(["serial", "date"], [123, day], formats={"A2": "00000"}), "t", ["serial", "date"]).rows[
        0
    ]
    assert (row.text("serial"), row.date("date"), row.line) == ("00123", day, 2)


@pytest.mark.parametrize(("epoch", "days"), [(WINDOWS_EPOCH, 40729.5), (MAC_EPOCH, 39267.5)])
def test_a_date_that_lost_its_format_counts_from_its_workbooks_own_day(epoch, days):
    """5 July 2011 is day 40729 in Excel's 1900 system, and 1,462 fewer in its 1904 system."""
    noon = datetime.datetime(2011, 7, 5, 12)
    found = table.parse(workbook(["date"], [days], [noon], epoch=epoch), "t.xlsx", ["date"])
    assert [(row.date("date"), row.time("date")) for row in found.rows] == [(noon.date(), noon.time())] * 2
