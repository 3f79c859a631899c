"""Data files as people save them. Each gives the clean file's values, or is refused."""

import datetime
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import dynsweep as dsw
import openpyxl
import pytest
from dynsweep.sweeps.planning.study import Spec
from hypothesis import given
from hypothesis import strategies as st

CLEAN = "year,stock\n2000,1.5\n2001,0.25\n2003,-1200\n"
VALUES = {"time": [2000, 2001, 2003], "columns": {"y": [1.5, 0.25, -1200]}}


def spec_of(path, column="stock", time=None, **keys):
    data = {"file": str(path), "time": "year", "columns": {"y": column}, **keys}
    model = {"kind": "ode", "equations": {"y": "-y"}}
    return Spec({"model": model, "data": data, "time": time or {}}, {}).standing_alone()


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return spec_of(path, **keys)["data"]

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", x) for x in (",", ";", "\t", " ", "   ", " , ", "|")),
        *(CLEAN.replace(",", x).replace(".", ",") for x in (";", "\t", " ")),
        *(CLEAN.encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", x) for x in ("\r\n", "\r", "\n\n", ",\n", "\n,\n", "\n  \n")),
        *(
            f"{x}\n{CLEAN}"
            for x in ("Stock by year", "sep=,", "# year, stock", '"A\ntitle"', "2024")
        ),
        f"Größe des Bestands\n{CLEAN}".encode("cp1252"),
        "stock by year\n" + CLEAN.replace(",", " "),
        "# " + CLEAN.replace(",", " "),
        CLEAN + "Source: a survey\n",
        CLEAN + "2004,NA\n2005,\n2006\n2007,#N/A\n# the end\n",
        CLEAN.replace("year,stock", " Year ,STOCK\u00a0"),
        CLEAN.replace("stock", "stock\n(a),(1000 t)"),
        CLEAN.replace("-1200", '"\u22121,200.0"'),
        CLEAN.replace("-1200", "-1 200"),
        CLEAN.replace("-1200", "-1.2E+03"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        'stock,note,year\n-1200,"a, b",2003\n1.5,,2000\n.25,c,2001\n',
        "year other stock\n2000  1.5\n2001 7 0.25\n2003  -1200\n",
    ],
)
def test_a_variant_reads_as_the_clean_file(read, content):
    assert read(content) == VALUES


@pytest.mark.parametrize(
    ("name", "page"), [("Größe", "cp1252"), ("запас", "cp1251"), ("łów", "cp1250")]
)
def test_a_header_in_a_code_page(read, name, page):
    assert read(CLEAN.replace("stock", name).encode(page), column=name) == VALUES


@pytest.mark.parametrize(
    ("content", "message", "keys", "values"),
    [
        (
            "year;stock\n1;1.234\n2;2.500\n",
            "row 2, column 'stock'.*decimal",
            {"decimal": ","},
            [1234, 2500],
        ),
        (
            'year,stock\n1,"1,234"\n2,7\n',
            "row 2, column 'stock'.*decimal",
            {"decimal": "."},
            [1234, 7],
        ),
        (
            "year;stock\n1;987\n2;1,234\n",
            "row 3, column 'stock'.*decimal",
            {"decimal": ","},
            [987, 1.234],
        ),
        (
            "year;stock\n1;0.5\n2;0,5\n3;0.7\n",
            "row 3, column 'stock'.*decimal",
            {"skip": [3]},
            [0.5, 0.7],
        ),
        ("year,stock\n1,2\n2,-999\n", "row 3, column 'stock'.*missing", {"missing": [-999]}, [2]),
        ("year,stock\n1,2\n2,<0.1\n", "row 3, column 'stock'.*missing", {"missing": ["<0.1"]}, [2]),
        ("year,stock\n1,#DIV/0!\n2,3\n", "row 2, column 'stock'", {"skip": [2]}, [3]),
        ("year,stock\n1,2\n2,3,5\n", r"row 3 has cells beyond.*skip = \[3\]", {"skip": [3]}, [2]),
        ("year,stock,note\n1,2,\n2,3,5,\n", "row 3 has cells beyond", {"skip": [3]}, [2]),
        (
            "year,stock\n1,2\n2,3\nTotal,5\n",
            r"row 4, column 'year'.*skip = \[4\]",
            {"skip": [4]},
            [2, 3],
        ),
        ("year,stock\n1,2\n,3\n", "row 3, column 'year'.*no time", {"skip": [3]}, [2]),
        ("year  a  stock\n1  2  3\n2     4\n", "row 3 has 2 cells", {"skip": [3]}, [3]),
        (
            "year,stock\n01/02/2020,1\n02/01/2020,2\n",
            "row 2, column 'year'.*date_format",
            {"date_format": "%d/%m/%Y"},
            [2, 1],
        ),
        (
            "year,stock\n31/12/65,1\n31/12/70,2\n",
            "row 2, column 'year'.*date_format",
            {"date_format": "%d/%m/%y"},
            [2, 1],
        ),
    ],
)
def test_what_is_ambiguous_is_refused_until_a_key_settles_it(read, content, message, keys, values):
    with pytest.raises(dsw.InputError, match=message):
        read(content)
    assert read(content, **keys)["columns"]["y"] == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no column 'stock'"),
        ("year,stock\n", "no rows"),
        ("year,stocks\n1,2\n", "did you mean 'stocks'"),
        ("year,stock,stock\n1,2,3\n", "columns 2 and 3"),
        ("year,stock\n1,NA\n", "'stock' is empty"),
        ("year,stock\n1,inf\n", "not a finite number"),
        ('year,stock,note\n1,2,"open\n2,3,x\n', "row 2: a quote is never closed"),
    ],
)
def test_a_broken_file_is_refused(read, content, message):
    with pytest.raises(dsw.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d %b %Y",
        '"%B %d, %Y"',
        "%Y%m%d",
        "%m/%d/%Y %I:%M %p",
        "%Y-%m-%dT%H:%M:%SZ",
    ],
)
def test_dates_are_counted_from_the_first(read, form):
    days = [datetime.date(2021, 3, 15), datetime.date(2019, 3, 15), datetime.date(2019, 9, 14)]
    text = "year,stock\n" + "".join(f"{day:{form}},1\n" for day in days)
    assert read(text)["time"] == [0, 183 / 366, 2]
    assert read(text, time={"unit": "days"})["time"] == [0, 183, 731]


def test_a_spreadsheets_count_of_days_is_not_taken_for_years(tmp_path):
    (tmp_path / "data.csv").write_text("Date;y\n43845;1\n44211,5;2\n")

    def read(**keys):
        data = {"file": str(tmp_path / "data.csv"), **keys}
        spec = Spec({"model": {"kind": "ode", "equations": {"y": "-y"}}, "data": data}, {})
        return spec.standing_alone()

    with pytest.raises(dsw.InputError, match=r"row 2, column 'Date'.*date_format"):
        read()
    assert read(date_format="number")["data"]["time"] == [43845, 44211.5]
    dated = read(date_format="spreadsheet")
    assert dated["time"]["origin"] == "2020-01-15" and dated["data"]["time"] == [0, 1 + 0.5 / 365]


def test_a_stray_byte_in_utf_8(read):
    content = CLEAN.replace("stock", "Größe").encode() + b"# \xff\n"
    assert read(content, column="Größe") == VALUES


def test_data_and_inputs_count_from_one_date():
    rain = {"time": ["2019-12-31", "2020-04-30"], "column": [1, 2]}
    model = {"kind": "ode", "equations": {"y": "rain"}, "inputs": {"rain": rain}}
    data = {"time": ["2020-01-31", "2020-02-29"], "columns": {"y": [1, 2]}}
    spec = Spec({"model": model, "data": data, "time": {"unit": "months"}}, {})
    found = spec.standing_alone()
    assert found["time"]["origin"] == "2020-01-31" and found["data"]["time"] == [0, 1]
    assert found["model"]["inputs"]["rain"]["time"] == [-1, 3]
    rain["time"] = [2019, 2021]
    with pytest.raises(dsw.InputError, match=r"numbers, and those of data are dates.*time\.origin"):
        spec.standing_alone()


def test_a_workbook(tmp_path, monkeypatch):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("survey")
    for row in (["Title"], [], ["Year", "stock"], [2000, 1.5], [2001, "0,25"], [2003, -1200]):
        sheet.append(row)
    book.save(path)
    assert spec_of(path)["data"] == VALUES
    book.copy_worksheet(sheet).append([2004, "=B4*2"])
    book.save(path)
    with pytest.raises(dsw.InputError, match="choose with `sheet`"):
        spec_of(path)
    assert spec_of(path, sheet="survey")["data"] == VALUES
    with pytest.raises(dsw.InputError, match="row 7, column 'stock': 'a formula"):
        spec_of(path, sheet="survey Copy")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(dsw.InputError, match=r"dynsweep\[xlsx\]"):
        spec_of(path)


@given(
    st.lists(st.floats(-400, 1e12).filter(bool), min_size=1, max_size=5),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
)
def test_numbers_come_back_as_they_were_written(values, marks):
    rows = [f"{i}{marks[0]}{f'{x!r}'.replace('.', marks[1])}\n" for i, x in enumerate(values)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data.csv")).write_text(f"year{marks[0]}stock\n{''.join(rows)}")
        try:
            assert spec_of(path)["data"]["columns"]["y"] == values
        except dsw.InputError as error:
            assert "say which with decimal" in str(error)


@given(
    st.lists(st.sampled_from([*',;\t "\n\n#.-/:e', "year", "stock", "1", "12", "2020", "NA", "é"]))
)
def test_any_text_is_read_or_refused(pieces):
    for head in ("", "year,stock\n"):
        with tempfile.TemporaryDirectory() as folder, suppress(dsw.InputError):
            (path := Path(folder, "data.csv")).write_bytes(
                (head + "".join(pieces)).encode("cp1252")
            )
            data = spec_of(path)["data"]
            assert len(data["time"]) == len(data["columns"]["y"]) > 0
