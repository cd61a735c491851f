"""The one reader of users' tables. Expected values are those written into each file."""

import csv
import io
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solargis.errors import InputError, SolargisWarning
from solargis.inputs.tables.reader import TableOptions, read_table
from solargis.inputs.tables.text import read_text

ROLES = {"name": ["name"], "value": ["value", "höhe"], "date": ["date"], "time": ["time"]}
CLEAN = "name,value\nPylône,1.5\nB,1200\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def load(content, headerless=None, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, ROLES, TableOptions(**options), headerless=headerless)

    return load


def column(cells, name="value"):
    return f"name;{name}\n" + "".join(f"x;{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n", "\n,\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", "   ", " , ", "\t\t")),
        "sep=;\nname;value\nPylône;1,5\nB;1.200\n",
        'Survey of the "upper line, by name and value\n\n' + CLEAN,
        "Name,North spur\n" + CLEAN,
        "# name value\n" + CLEAN + "# B,3\n",
        "# name value\nPylône 1.5\nB 1200\n",
        CLEAN + "Total,1201.5\n\nExported by the survey office\n",
        CLEAN.replace("B,", "name,value\nB,"),
        CLEAN + "\x1a",
        f"```csv\n{CLEAN}```\n",
        ' NAME ,"Hohe [m]"\n"Pylône","1,5"\n="B","1 200"',
        "name,value\n,m\nPylône,1.5\nB,1.2E+03\n",
        ",name,value\n0,Pylône,+1.5\n1,B,1200.\n",
    ],
)
def test_every_way_of_saving_gives_the_same_table(load, content):
    table = load(content)
    assert table.text(table.require("name")) == ["Pylône", "B"]
    assert table.numbers(table.require("value")).tolist() == [1.5, 1200]


@pytest.mark.parametrize(("word", "encoding"), [("Pylône", "cp1252"), ("Опора северная угловая", "cp1251")])
def test_a_code_page_is_a_reported_guess(load, word, encoding):
    content = f"name,value\n{word},1\n".encode(encoding)
    with pytest.warns(SolargisWarning, match="`encoding"):
        assert load(content).text("name") == [word]
    assert load(content, encoding=encoding).text("name") == [word]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0abc", "Save it as plain .xlsx"),
        (b"PK\3\4abc", "damaged or incomplete"),
        ("name,value\nA\0,1\nB,2\n", "line 2 holds a zero byte"),
        ("name,value\n", "no rows of data"),
        ("a,b\n1,2\n", "`column=dict"),
        ("name,value\nA,1,5\n", "line 2 has 3 values"),
        ('name,value,date\n"A,1,x\nB,2,x\nC,3,x\n', "line 2: a quotation mark"),
        ('name,value\nA,1\n"B,2\nC,3\n', "line 3: a quotation mark"),
        ("name,value,Value\nA,1,2\n", "`column=dict.value="),
        ("name,value,value\nA,1,2\n", "`column=dict.value="),
        ("Title\n\nname,value\nA,1\nB,1O\n", "line 5, column 'value': '1O'"),
        *((column([junk]), "not a number") for junk in ("inf", "1_000", "12 5", "1e999", "#DIV/0!", "5%")),
        (column(["1,234", "800"]), "`decimal"),
        (column(["1.234", "800"]), "`decimal"),
        (column(["1.5", "2,5"]), "`decimal"),
    ],
)
def test_a_fault_is_named(load, content, message):
    with pytest.raises(InputError, match=message):
        table = load(content)
        table.numbers(table.require("value"))


def test_a_stray_byte_does_not_garble_the_rest(load):
    with pytest.warns(SolargisWarning, match="read as utf-8"):
        assert load("name,value\nÉté à Noël,1\n".encode() + b"B\xff,2\n").text("name")[0] == "Été à Noël"


def test_only_local_files_are_read(tmp_path):
    for path, message in [
        ("http://127.0.0.1/a.csv", "not a local"),
        (tmp_path, "folder"),
        ("no.csv", "exist"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path)
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(200_000_001)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_text(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234", "0,5"], None, [1.234, 0.5]),
        (["1,234", "0.5"], None, [1234, 0.5]),
        (["1,234"], ",", [1.234]),
        (["1,234"], ".", [1234]),
        (["1.234", "2.345"], None, [1.234, 2.345]),
        (["1.234.567,5", "−2\u202f000"], None, [1234567.5, -2000]),
        (["５．５"], None, [5.5]),
        (["1'234.5", "N/A", "", "-"], None, [1234.5, np.nan, np.nan, np.nan]),
    ],
)
def test_numbers(load, cells, decimal, expected):
    np.testing.assert_array_equal(load(column(cells), decimal=decimal).numbers("value"), expected)


def test_a_last_row_without_values_is_not_taken_for_a_footer(load):
    assert load("name,value\nTower 1,5\nTower 2\n").text("name") == ["Tower 1", "Tower 2"]
    assert load("name,value\nNorth spur,5\nSouth spur,\n").text("name") == ["North spur", "South spur"]
    assert load("name,value,date\n1,5,\nSubstation A,6,\n").text("name") == ["1", "Substation A"]
    assert load("name,value\n#1,5\n#2,6\n").text("name") == ["#1", "#2"]


def test_columns_by_option_and_without_header(load):
    table = load("Site A\nnom;wert\nA;1\n", columns={"value": "WERT"})
    assert (table.require("value"), table.preamble, table.line(0)) == ("wert", ["Site A"], 3)
    assert load("1;2,5\n2;3,5\n", ["time", "value"]).numbers("value").tolist() == [2.5, 3.5]
    with pytest.raises(InputError, match="no header row"):
        load("wert,zeit\n1,2\n", ["time", "value"])


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        *(
            (stamp, "2025-12-21T14:30")
            for stamp in (
                "2025-12-21T14:30:00.000",
                "21.12.2025 14:30",
                "21.12.2025 14.30",
                "12/21/2025 2:30 PM",
                "Sun, 21 Dec 2025 14:30",
                "December 21st, 2025, 2:30 p.m.",
                "21-déc.-25 14h30",
                "20251221:1430",
                "202512211430",
                "46012.604167",
            )
        ),
        ("2025-12-31 24:00", "2026-01-01T00:00"),
        ("2025/12/21 12:00 AM", "2025-12-21T00:00"),
        ("2025-12-21T14:30+05:45", "2025-12-21T08:45Z"),
        ("2025-12-21 14:30 -0700", "2025-12-21T21:30Z"),
        ("2025-12-21 14:30+10", "2025-12-21T04:30Z"),
        ("2025-12-21 14:30 UTC", "2025-12-21T14:30Z"),
    ],
)
def test_times(load, stamp, expected):
    times, utc = load(column([stamp], "date")).times("date")
    assert (times[0], utc) == (np.datetime64(expected.rstrip("Z")), expected.endswith("Z"))


@pytest.mark.parametrize(
    "clocks", [("6:00", "12:30"), ("600", "1230"), ("6", "12.5"), ("0.25", "0.5208333"), ("6.00", "12.30")]
)
def test_a_separate_column_of_times(load, clocks):
    table = load("date;time\n" + "".join(f"2025-06-01;{clock}\n" for clock in clocks))
    assert table.times("date", "time")[0].tolist() == [datetime(2025, 6, 1, 6), datetime(2025, 6, 1, 12, 30)]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["01/02/2024", "01/03/2024"], "`date_order='dmy'` or `date_order='mdy'`"),
        (["2025-02-28", "2025-02-30"], "line 3"),
        (["2025-01-01 25:00"], "not a date"),
        (["2025-01-01 10:00 CET"], "not a date"),
        (["2025-01-01 10:00Z", "2025-01-01 11:00"], "no UTC offset"),
    ],
)
def test_doubtful_times_are_refused(load, stamps, message):
    with pytest.raises(InputError, match=message):
        load(column(stamps, "date")).times("date")


def test_date_order_settles_the_doubt(load):
    assert (
        str(load(column(["01/02/2024"], "date"), date_order="mdy").times("date")[0][0])[:10] == "2024-01-02"
    )


def test_workbook(load):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for name in ("North", "South"):
        sheet = book.create_sheet(name)
        for row in (
            ["Title"],
            [],
            ["name", "value", "date"],
            ["007", 1.234, datetime(2025, 1, 2, 3)],
            ["B", 8],
        ):
            sheet.append(row)
    book.save(stream := io.BytesIO())
    with pytest.raises(InputError, match="North, South. Choose with `layer"):
        load(stream.getvalue())
    table = load(stream.getvalue(), sheet="south", decimal=",")
    assert (table.text("name"), table.numbers("value").tolist()) == (["007", "B"], [1.234, 8])
    assert (table.line(0), table.text("date")[0]) == (4, "2025-01-02T03:00:00")


def test_a_damaged_workbook_is_refused(load):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    with pytest.raises(InputError, match="as a workbook"):
        load(stream.getvalue())


def test_a_real_file_with_a_preamble_and_a_legend(shared):
    from pvlib.iotools import read_pvgis_tmy

    path = shared / "data/weather/pvgis_tmy_45N_8E.csv"
    table = read_table(path, {"time": ["time"], "ghi": ["G(h)"]})
    np.testing.assert_array_equal(table.numbers(table.require("ghi")), read_pvgis_tmy(path)[0]["ghi"])


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from([".,", ",.", ", ", ".'"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_numbers_survive_any_locale(load, cents, separator, marks, encoding):
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(".,", marks)) for value in cents]
    csv.writer(stream := io.StringIO(), delimiter=separator).writerows([("name", "value"), *enumerate(cells)])
    assert load(stream.getvalue().encode(encoding)).numbers("value").tolist() == [c / 100 for c in cents]


@given(
    st.datetimes(datetime(1980, 1, 1), datetime(2050, 1, 1)),
    st.sampled_from(
        ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%y-%m-%d %H:%M", "%d %b %Y %H:%M", "%Y%m%d%H%M"]
    ),
    st.integers(1, 40),
)
def test_times_are_right_or_asked_about(load, start, form, count):
    times = [start.replace(second=0, microsecond=0) + timedelta(hours=23 * i) for i in range(count)]
    try:
        assert load(column([t.strftime(form) for t in times], "date")).times("date")[0].tolist() == times
    except InputError as error:
        assert "Give `date_order" in str(error)


@given(st.text('0123456789,;.:-/"# \t\nTe²', max_size=60))
def test_noise_raises_nothing_but_input_errors(load, noise):
    with suppress(InputError):
        table = load("value,date\n" + noise)
        with suppress(InputError):
            table.numbers("value")
        table.times("date")


@pytest.mark.parametrize("error", ["#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#¡VALOR!", "#NV", "#Н/Д"])
def test_a_row_with_a_spreadsheet_s_error_is_neither_a_comment_nor_a_footer(load, error):
    assert load(f"name,value\nA,1\n{error},2\nC,3\n").numbers("value").tolist() == [1, 2, 3]
    assert len(load(f"value,name\n1,A\n{error},B\n3,C\n")) == 3
    assert len(load(f"name,value\nA,1\nB,2\nEnd of line,{error}\n")) == 3


def test_a_full_row_that_is_taken_for_a_comment_is_named(load):
    with pytest.warns(SolargisWarning, match="line 3 begins with '#B2' and is left out"):
        assert load("name,value\nA,1\n#B2,2\nC,3\n").text("name") == ["A", "C"]


def test_rows_of_nothing_but_errors_are_left_out_with_a_warning(load):
    with pytest.warns(SolargisWarning, match="line 4 begins with '#REF!' and is left out, and so are 2 more"):
        assert len(load(CLEAN + "#REF!,#REF!\n" * 3)) == 2
