"""No row is dropped, merged or moved in time without a word, whatever holds the table."""

import datetime
import re
import zipfile

import dynsweep as dsw
import openpyxl
import pandas as pd
import pytest
from dynsweep.sweeps.data.frames import as_source
from dynsweep.sweeps.planning.study import Spec
from support.inputs import dynsweep

MODEL = {"kind": "ode", "equations": {"x": "-x"}}


def read(source, unit=None, **keys):
    data = as_source({"file": source, "time": "t", **keys})
    return Spec({"model": MODEL, "data": data, "time": unit or {}}, {}).standing_alone()


def as_csv(folder, rows):
    (folder / "d.csv").write_text("".join(",".join(map(str, x)) + "\n" for x in rows), "utf-8")
    return folder / "d.csv"


def as_xlsx(folder, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "d.xlsx")
    return folder / "d.xlsx"


def as_frame(folder, rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


@pytest.fixture(params=[as_csv, as_xlsx, as_frame])
def table(request, tmp_path):
    return lambda rows: request.param(tmp_path, rows)


def timed(times):
    return [["t", "x"], *([t, i] for i, t in enumerate(times))]


@pytest.mark.parametrize("form", ["{}/{:02}", "{}-{:02}", "{}/{}", "{}/20{:02}", "{}–{:02}"])
def test_seasons_are_a_year_apart(table, form):
    early, late = (timed(form.format(2000 + y, y + 1) for y in x) for x in ([3, 4, 5], [11, 12]))
    assert read(table(late))["data"]["time"] == [2011, 2012]
    if "/20" not in form:
        with pytest.raises(dsw.InputError, match=r'season or a month; give date_format = "season"'):
            read(table(early))
    assert read(table(early), date_format="season")["data"]["time"] == [2003, 2004, 2005]


def test_months_are_not_taken_for_seasons(table):
    months = table(timed(["2003-03", "2003-04", "2003-05"]))
    assert read(months, {"unit": "months"})["data"]["time"] == [0, 1, 2]
    with pytest.raises(dsw.InputError, match="'2015/15' is no season"):
        read(table(timed(["2013/14", "2014/15", "2015/15"])))


@pytest.mark.parametrize(
    ("times", "form", "unit", "steps"),
    [
        ([201611, 201612, 201701], "%Y%m", "months", [0, 1, 2]),
        ([201651, 201652, 201701], "%G%V", "weeks", [0, 1, 2]),
        ([20163, 20164, 20171], "%Y%q", "months", [0, 3, 6]),
        ([2016365, 2016366, 2017001], "%Y%j", "days", [0, 1, 2]),
        ([2016.1, 2016.12, 2017.01], "%Y.%m", "months", [0, 2, 3]),
        ([2016123122, 2016123123, 2017010100], "%Y%m%d%H", "hours", [0, 1, 2]),
        ([161230, 161231, 170101], "%y%m%d", "days", [0, 1, 2]),
        ([30122016, 31122016, 10012017], "%d%m%Y", "days", [0, 1, 11]),
    ],
)
def test_a_packed_date_is_refused_with_the_key_that_reads_it(table, times, form, unit, steps):
    source = table(timed(times))
    with pytest.raises(dsw.InputError, match=re.escape(f'date_format = "{form}"')):
        read(source)
    assert read(source, {"unit": unit}, date_format=form)["data"]["time"] == steps
    stored = read(source, date_format="number")
    assert stored["data"]["time"] == sorted(times)
    assert Spec(stored, {}).standing_alone() == stored


@pytest.mark.parametrize(
    "times", [[0, 10000, 20000], [1990.0, 1990.5, 1991.25], [2016.1, 2017.1], [200000, 210000]]
)
def test_plain_times_stay_numbers(table, times):
    assert read(table(timed(times)))["data"]["time"] == times


def test_packed_days_beside_a_gap_or_a_slip(table):
    days = [20161230, 20161231, 20170101]
    frame = pd.DataFrame({"t": [*days, None], "x": [1, 2, 3, None]})
    assert read(frame, {"unit": "days"})["data"]["time"] == [0, 1, 2]
    with pytest.raises(dsw.InputError, match="'20170231' is not"):
        read(table(timed([*days, 20170231])))


def test_a_label_with_a_hash_is_no_comment(table):
    rows = [["id", "t", "x"], ["first", 0, 1], ["#1", 1, 3], ["#2", 2, 3], ["last", 3, 4]]
    assert read(table(rows))["data"]["time"] == [0, 1, 2, 3]
    assert read(table([rows[0], *rows[2:4]]))["data"]["time"] == [1, 2]


@pytest.mark.parametrize(
    "text", ["t,x|0,1|#1,3|2,4", "id,t,x|a1,0,1|#a2,1,3|a3,2,4", "id,t,x|a,0,1|# 7,1,3|b,2,4"]
)
def test_a_row_that_is_commented_out_is_left_out_with_a_word(text, tmp_path, caplog):
    assert read(as_csv(tmp_path, [[x] for x in text.split("|")]))["data"]["time"] == [0, 2]
    assert "row 3 is taken for a comment" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        'site,t,x|lake,0,1|",1,3|",2,3|lake,3,4',
        't,site,x|0,lake,1|1,",3|2,",3',
        't,x,site|0,1,lake|1,3,"|2,3,"|3,4,lake',
        't;x;pipe|0;1;a|1;3;"2|2;3;b|3;4;2"',
    ],
)
def test_quotes_do_not_merge_rows(text, tmp_path):
    with pytest.raises(dsw.InputError, match="row 3: a quote joins it to row"):
        read(as_csv(tmp_path, [[x] for x in text.split("|")]))


def test_a_note_of_several_lines_is_one_cell(tmp_path):
    rows = [["t", "x", "note"], [0, 1, '"wet, cold\nand late, again"'], [1, 2, ""]]
    assert read(as_csv(tmp_path, rows))["data"]["time"] == [0, 1]


def test_a_likely_mark_of_a_gap(table, caplog):
    source = table([["t", "x"], [0, 1], [1, -999], [2, 3]])
    with pytest.raises(dsw.InputError, match=r"missing = \[-999\]"):
        read(source)
    assert read(source, missing=[-999])["data"]["time"] == [0, 2]
    assert "is left out for want of a value" in caplog.text
    stored = read(source, missing=[])
    assert Spec(stored, {}).standing_alone()["data"]["columns"]["x"] == [1, -999, 3]


def test_a_formula_whose_value_is_the_empty_text_is_a_gap(tmp_path):
    path = as_xlsx(tmp_path, [["t", "x"], [0, 1], [1, '=""'], [2, 3]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="B3">', b'<c r="B3" t="str">'))
    assert read(tmp_path / "saved.xlsx")["data"]["time"] == [0, 2]


def test_the_summary_has_the_rows_and_their_span(tmp_path):
    as_csv(tmp_path, timed(datetime.date(2020, month, 1) for month in (1, 3, 8)))
    (tmp_path / "s.toml").write_text(
        'model = { kind = "ode", equations.x = "-x" }\ninitial.x = 1\ndata.file = "d.csv"'
    )
    result = dynsweep("run", tmp_path / "s.toml", "-o", tmp_path / "s")
    assert "data: 3 rows, from 2020-01-01 to 2020-08-01" in result.stdout
