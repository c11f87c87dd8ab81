"""Lists of meters as customers send them: each row is used or named, and a doubtful serial is refused."""

import io

import openpyxl
import pytest

from calorig.orders import lists
from calorig.support.errors import InputError


def read(data, most=100):
    return lists.read(data.encode() if isinstance(data, str) else data, "list", most)


def numbers(found):
    return [meter.serial for meter in found.meters]


def workbook(hidden_row=None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Old" else "visible"
        for row in rows:
            sheet.append(row)
        if hidden_row:
            sheet.row_dimensions[hidden_row].hidden = True
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_every_filled_sheet_is_used_or_named():
    a, b = [["serial"], [71234501], [71234502]], [["Flat", "Meter no"], [1, 71234503], [2]]
    found = read(workbook(A=a, Notes=[["Ring first"]], B=b, Old=a))
    assert numbers(found) == ["71234501", "71234502", "71234503"]
    assert found.skipped == ("sheet B, row 3, 2",)
    assert "Sheets that are not used: Notes, Old (hidden)." in found.notes[1]
    with pytest.raises(InputError, match="sheet B, row 2: Meter 71234501 is also in sheet A, row 2"):
        read(workbook(A=a, B=a))


def test_a_hidden_row_is_read_and_mentioned():
    found = read(workbook(hidden_row=3, A=[["serial"], [71234501], [71234502], [71234503]]))
    assert len(found.meters) == 3
    assert "Hidden in the sheet A, and read all the same: row 3." in found.notes[0]


def test_every_filled_row_is_used_or_named():
    found = read("Delivery 7\nFlat;Meter no\n# 1;71234501\n2;\n3;?\n# gone;71234502\nShop;71234504\n")
    assert numbers(found) == ["71234501", "71234504"]
    assert found.skipped == ("row 1, Delivery 7", "row 4, 2", "row 5, 3 ?", "row 6, # gone 71234502")


def test_a_meter_keeps_its_other_columns():
    found = read("Type;serial;Year;Year\nMC603;6 KAM 71234501;M21;2027\n;71234502\n")
    assert found.meters == [
        ("6 KAM 71234501", "71234501", {"Type": "MC603", "Year": "M21", "Year (column 4)": "2027"}),
        ("71234502", "71234502", {}),
    ]


@pytest.mark.parametrize(
    "cell",
    [
        *("71234501-71234510", "71234501 71234502", "71234501, 71234502", "71234501/02", "71234501..10", "101, 102"),
        *("71234501 und 71234502", "101\n102", "7.1234501E7", "7,12345E+07", "7e7", "7123450?", "712345.01", "#DIV/0!"),
    ],
)
def test_a_cell_that_may_not_be_one_serial_is_refused(cell):
    with pytest.raises(InputError, match="row 2, column serial"):
        read(f'serial;x\n"{cell}";a\n71234520;b\n')


@pytest.mark.parametrize("cell", ["71234501/K8/21", "6 KAM 01 7123 4501", "2021-712345", "12E45678", "AB-12"])
def test_one_serial_may_have_several_parts(cell):
    assert numbers(read(f"serial\n{cell}\n")) == [cell]


@pytest.mark.parametrize(
    "text",
    [
        "Meter;Meter ID;Address\nMC603;71234501;a\nMC403;71234502;b\n",
        "Meter;3\n\nPos;Place\nPos;Serial no\n1;71234501\n2;71234502\n",
        "Serials;2\nCustomer;Example\nPos;Serial no\n1;71234501\n2;71234502\n",
        "Meter;Place\n71234501;a\n71234502;b\n",
        "serial;2026\n71234501;a\n71234502;b\n",
    ],
)
def test_the_column_of_serials_is_found(text):
    assert numbers(read(text)) == ["71234501", "71234502"]


@pytest.mark.parametrize(
    "text",
    [
        "Meter;Number\n1;71234501\n2;71234502\n",
        "Meter;Number\nMC603;71234501\nMC603;71234502\n",
        "Meter;3\nCustomer no;Number\n500100;71234501\n",
        "Meter no;Device\n1;A7\n2;B9\n",
        "Serial;Device\n1;71234501\n2;71234502\n",
    ],
)
def test_a_column_that_may_hold_something_else_is_refused(text):
    with pytest.raises(InputError, match="may not hold the meters' serials"):
        read(text)
