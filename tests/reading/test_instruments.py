"""Files as instruments write them, the options that read them, and the advice that names those.

All values are made up. A bar stands for the end of a line.
"""

import argparse
import io
import re
import shlex
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading.tables import by_label, read_text, records, surrogate_for

from trom.cli.data_options import add_data_options, reading_keywords
from trom.errors import DataError, LimitError, OptionError

HOURS = surrogate_for("time (h)", range(49), "y")
DAYS = surrogate_for("time (d)", range(121), "y")
RIGHT = [("y", 0, 8.5), ("y", 1, 6.5), ("y", 4, 3.5)]
FIRST = {"time_zero": "first"}
BY_PLACES = {"rename": {"column 2": "time", "column 4": "y"}}


@pytest.fixture
def read(tmp_path):
    def read(text, surrogate=HOURS, **options):
        content = text.replace("|", "\n") if isinstance(text, str) else text
        return read_text(tmp_path, content, surrogate, **options)

    return read


def keywords(flags):
    parser = argparse.ArgumentParser()
    add_data_options(parser)
    return reading_keywords(parser.parse_args(["data.csv", *shlex.split(flags)]))


def first_advice(message):
    """The flags of the first answer to each question, as a user would copy them."""
    flags = r"(?:give|as|form) ((?:--[\w-]+[ =](?:'[^']*'|[^\s;]+) ?)+)"
    questions = message.split(". Also, ")
    return keywords(" ".join(re.search(flags, question)[1] for question in questions))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "Date Time,y|03/14/22 11:00:00 AM,8.5|03/14/22 12:00:00 PM,6.5|03/14/22 3:00 PM,3.5",
            FIRST,
        ),
        ("Timestamp,y|14-Mar-2022 23:00,8.5|15-Mar-2022 00:00,6.5|15-Mar-2022 03:00,3.5", FIRST),
        ('date,y|"Mar 14, 2022 9:00",8.5|"Mar 14, 2022 10:00",6.5|"Mar 14, 2022 13:00",3.5', FIRST),
        ("datetime,y|s,n|2022-03-14 9:00,8.5|2022-03-14 10:00,6.5|2022-03-14 13:00,3.5", FIRST),
        ("datetime,y|20d,14n|2022-03-14 9:00,8.5|2022-03-14 10:00,6.5|2022-03-14 13:00,3.5", FIRST),
        (
            "time,y|2022-03-27T01:00+01:00,8.5|2022-03-27T03:00+02:00,6.5|2022-03-27T04:00Z,3.5",
            {"time_zero": "2022-03-27 01:00"},
        ),
        ("timestamp,time,y|1647250200,0,8.5|1647253800,1,6.5|1647264600,4,3.5", {}),
        ("id,timestamp,y_0,y_1,y_4|p,2022-03-14,8.5,6.5,3.5", {}),
        ("min,y|0,8.5|60,6.5|240,3.5", {}),
        ("Zeit_s,y|0,8.5|3600,6.5|14400,3.5", {"rename": {"Zeit_s": "time"}}),
        ("TIME,LABEL,09:00:00,Time|CURVE,TABLE,3|T,y|0,8.5|1,6.5|4,3.5", {"rename": {"T": "time"}}),
        ("time,y|0,8.5|1,6.5|4,3.5||Results|,1|A,9|,0.99", {}),
        ("ID,TIME,AMT,y|1,0,100,.|1,0,.,8.5|1,1,.,6.5|1,1,100,.|1,4,.,3.5|1,4,100,.", {}),
        ('time,y|9,9|"stray|time,y|0,8.5|1,6.5|4,3.5|5,5', {"lines": "4-7"}),
        ("time,y|1,1|0,8.5|1,6.5|4,3.5", {"lines": "1,3-"}),
        ("junk|" * 1200 + "time,y|0,8.5|1,6.5|4,3.5", {"lines": "1201-"}),
        ("id,time,y|a,0,1|,1,1|b,0,8.5|,1,6.5|,4,3.5", {"where": {"ID": "b"}}),
        ("qc,time,y|0.0,0,8.5|2,0,1|1,1,6.5|0,4,3.5", {"where": {"qc": [0, 1]}}),
        ("ok,time,y|TRUE,0,8.5|FALSE,0,x|TRUE,1,6.5|TRUE,4,3.5", {"where": {"ok": True}}),
        ("* Time = 9 s|* Run at 5 Hz in air|*END*|7 0 7 8.5 0|7 1 7 6.5 0|7 4 7 3.5 0", BY_PLACES),
        ("* y probe no. 2140|time (h) - y - z|7 0 7 8.5|7 1 7 6.5|7 4 7 3.5", BY_PLACES),
        ("time,y|30,8.5|130,6.5|430,3.5", {"date_format": "%H%M"} | FIRST),
        ("time,y|0,8.5|1,6.5|2,-9999.0|3,Bad|4,3.5", {"missing": [-9999, "Bad"]}),
        ("time;y|0;8,5|1;6,5|2;-99,9|4;3,5|5;0", {"missing": ["-99.9", 0]}),
        ("x 0 7 8.5|x 1 7 6.5|x 4 7 3.5", BY_PLACES),
        (
            "time dd hh y|2 28 23 8.5|3 1 0 6.5|3 1 3 3.5",
            {"date_format": "%m %d %H", "time_zero": "2 28 23"},
        ),
        ("time,y|9h00 Mon,8.5|10h00 Mon,6.5|13h00 Mon,3.5", {"date_format": "%Hh%M %a"} | FIRST),
        (
            "time,y|2022-03-14 9:00,8.5||y,time|6.5,2022-03-14 10:00|3.5,2022-03-14 13:00",
            FIRST,
        ),
    ],
    ids=lambda value: value[-40:] if isinstance(value, str) else "",
)
def test_a_way_through(read, text, options):
    (data,) = read(text, **options)
    assert records(data) == RIGHT
    assert not data.warnings


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (
            "ID,TIME,AMT,y|1,0,0,8.5|1,1,0,6.5|1,2,100,0|1,4,.,3.5",
            "--where 'AMT=0' --where 'AMT=.'",
        ),
        ("time,EVID,y|0,1,7|0,0,8.5|1,0,6.5|4,0,3.5", "--where 'EVID=0'"),
        ("time,dose,y|0,5,0|0,0,8.5|1,0,6.5|4,0,3.5", "--where 'dose=0'"),
        ("Pt,T,y|#,h,A|0,0,8.5|1,1,6.5|2,4,3.5", "--rename 'T=time (h)'"),
        ("batt,when,y|3.5,09:10:00,8.5|3.6,10:10:00,6.5|3.7,13:10:00,3.5", "'when=time (h)'"),
        ("batt,n,x,y|3.7,1,0,8.5|3.6,2,1,6.5|3.5,3,4,3.5", "--rename 'x=time (h)'"),
        ("site,time,Q|7,0,8.5|7,1,6.5|7,4,3.5|7,5,", "--rename 'Q=y'"),
        ("t,y|0,8.5|3600,6.5|14400,3.5", "--rename 't=time (s)'"),
        ("time,y|23:00:00,8.5|00:00:00,6.5|03:00:00,3.5", "--date-format %H:%M:%S"),
        ("time,y|202201312300,8.5|202202010000,6.5|202202010300,3.5", "--date-format %Y%m%d%H%M"),
        ("time,y|0,8.5|1,6.5|2,-1.#IND|3,-1.#IND|4,3.5", "--missing='-1.#IND'"),
        ("Site 4|7 0 8.5 0|7 1 6.5 0|7 4 3.5 0", "'column 2=time (h)' --rename 'column 3=y'"),
        ("time,y|0,8.5|1,6.5|2,oops|4,3.5", "--lines 1-3,5-"),
        ("time,y|0,8.5|1,6.5|4,3.5|1,a|2,b", "--lines 1-4"),
    ],
)
def test_following_the_advice_gives_the_right_values(read, text, advice):
    with pytest.raises(DataError) as error:
        read(text)
    assert advice in str(error.value)
    assert records(*read(text, **first_advice(str(error.value)))) == RIGHT


@pytest.mark.parametrize(
    "text", ["batt,y|3.52,8.5|3.51,6.5|3.50,3.5", "time,Q|0,low|1,high", "time,y|1e30,1|9e30,3"]
)
def test_no_option_is_suggested_if_none_works(read, text):
    with pytest.raises(DataError) as error:
        read(text)
    assert "--" not in str(error.value)


@pytest.mark.parametrize(
    "cell",
    ["03/14/22 09:3{}:00", "Mon Mar 14 09:3{}:00 2022", "9h3{}", "20220314T093{}", "2022-0{}"],
)
def test_times_are_never_passed_over_for_the_order_of_the_rows(read, cell):
    text = "when,y|" + "|".join(f"{cell.format(k)},{k}" for k in (1, 2, 3))
    with pytest.raises(DataError, match="no column is called"):
        read(text, surrogate_for("time", [1, 2, 3], "y"))


@pytest.mark.parametrize("mark", "-/")
@pytest.mark.parametrize(("year", "code"), [("2024", "%Y"), ("24", "%y")])
def test_an_ambiguous_date_asks(read, mark, year, code):
    text = f"time,y|05-01-{year},1|05-02-{year},2".replace("-", mark)
    with pytest.raises(DataError, match="day or the month") as error:
        read(text, DAYS, **FIRST)
    for order, days in ((["%d", "%m"], 31), (["%m", "%d"], 1)):
        date_format = mark.join([*order, code])
        assert f"--date-format {date_format}" in str(error.value)
        (data,) = read(text, DAYS, date_format=date_format, **FIRST)
        assert records(data) == [("y", 0, 1), ("y", days, 2)]


@settings(max_examples=60)
@given(
    st.datetimes(datetime(2001, 1, 1), datetime(2035, 1, 1)),
    st.lists(st.integers(1, 120), min_size=1, max_size=4, unique=True),
    st.sampled_from(["%d/%m/%y", "%m-%d-%y", "%y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y"]),
)
def test_dates_are_read_rightly_or_asked_about(tmp_path_factory, start, days, date_format):
    days = [0, *sorted(days)]
    rows = [f"{start + timedelta(day):{date_format} %H:%M},{day}" for day in days]
    text = "\n".join(["timestamp,y", *rows])
    folder = tmp_path_factory.mktemp("dates")
    try:
        (data,) = read_text(folder, text, DAYS, **FIRST)
    except DataError as error:
        assert f"--date-format {date_format}" in str(error)
        (data,) = read_text(folder, text, DAYS, date_format=date_format, **FIRST)
    assert records(data) == [("y", day, day) for day in days]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"lines": "3-1"}, OptionError, "rising line numbers"),
        ({"lines": "0-"}, OptionError, "rising line numbers"),
        ({"lines": "70-"}, DataError, "nothing on the lines 70-"),
        ({"where": {"sex": "f"}}, DataError, "one column called 'sex'"),
        ({"where": {"id": "c"}}, DataError, "id has a, b"),
        ({"where": "id=a"}, OptionError, "must be a dict"),
        ({"date_format": "dd/mm/yyyy"}, OptionError, "codes of strptime"),
        ({"date_format": "%d/%m"}, DataError, "not a date of the form %d/%m"),
    ],
)
def test_an_option_is_honoured_or_refused(read, options, error, words):
    with pytest.raises(error, match=words):
        read("id,time,y|a,0,1|b,1,1", **options)


def test_a_label_outlives_the_row_that_held_it(read):
    text = "id,evid,time,y|a,1,0,0|,0,1,5|,0,2,4|b,1,0,0|,0,1,7|,0,2,6"
    assert by_label(read(text, where={"evid": 0})) == {
        "a": [("y", 1, 5), ("y", 2, 4)],
        "b": [("y", 1, 7), ("y", 2, 6)],
    }


def test_hours_and_minutes_without_a_colon_ask(read):
    text = "time,y|" + "|".join(f"{clock},1" for clock in (2300, 2330, 0, 30, 100))
    with pytest.raises(DataError, match="hours and minutes") as error:
        read(text)
    (data,) = read(text, **first_advice(str(error.value)))
    assert records(data) == [("y", hour, 1) for hour in (0, 0.5, 1, 1.5, 2)]
    for times in ([30, 40, 50, 100], [0, 50, 100, 150, 200], [10, 110, 210]):
        text = "time,y|" + "|".join(f"{time},1" for time in times)
        assert read(text, surrogate_for("time", times, "y"))[0].y.all()


def test_a_usual_code_for_a_missing_value_names_the_option(read):
    text = "time,y|0,8.5|1,6.5|2,-9999.9|4,3.5"
    (warning,) = read(text)[0].warnings
    assert records(*read(text, **keywords(warning.partition("give ")[2][:-1]))) == RIGHT


def test_labels_that_look_alike(read):
    (data,) = read("run,time,y|\u00e9,0,8.5|e\u0301,1,6.5|\u00e9,4,3.5")
    assert records(data) == RIGHT
    first, _ = read("run,time,y|Cold,0,8.5|cold,1,6.5|cold,4,3.5")
    assert "'Cold', 'cold' as different labels" in first.notes[0]


def test_limits_are_censored_values_on_request(read):
    text = "id;time;y|a;0;>100|a;1;6|a;2;n.d.|a;4;<= 0,01|b;0;3|b;1;<LOD"
    left_out, _ = read(text)
    assert left_out.censored is None
    assert "'<= 0,01' on line 5 (--censored" in left_out.notes[1]
    first, second = read(text, **keywords("--censored"))
    assert records(first) == [("y", 0, 100), ("y", 1, 6), ("y", 4, 0.01)]
    assert first.censored.tolist() == [1, 0, 0, 0, -1] + [0] * 44
    assert second.censored is None


def test_a_limit_keeps_its_place_among_replicates(read):
    (data,) = read("time,y|2.5,<1|1,5|2.5,3", censored=True)
    assert data.y.tolist() == [5, 1, 3]
    assert data.censored.tolist() == [0, -1, 0]


PETAB = "observableId,preequilibrationConditionId,simulationConditionId,measurement,time"


def test_petab_conditions_stay_apart(read):
    found = read(f"{PETAB}|y,fed,low,1,1|y,,low,2,1|y,,high,3,2|y,,high,9,inf")
    assert by_label(found) == {
        "fed, low": [("y", 1, 1)],
        "low": [("y", 1, 2)],
        "high": [("y", 2, 3)],
    }
    assert "infinite time" in found[0].notes[1]


def test_petab_noise_counts_where_it_is_numbers(read):
    rows = "y,,a,1,1,0.1|y,,a,2,2,0.2|y,,b,3,1,0.1|y,,b,4,2,sd_y"
    assert by_label(read(f"{PETAB},noiseParameters|{rows}")) == {
        "a": [("y", 1, 1, 0.1), ("y", 2, 2, 0.2)],
        "b": [("y", 1, 3), ("y", 2, 4)],
    }
    (data,) = read(f"{PETAB},observableParameters|y,,a,1,1,1|y,,a,200,2,100")
    assert "different scales" in data.warnings[0]


def formatted_workbook(rows, **formats):
    """With a hidden sheet of other values."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for letter, number_format in formats.items():
        for cell in book.active[letter][1:]:
            cell.number_format = number_format
    hidden = book.create_sheet("old")
    hidden.sheet_state = "hidden"
    hidden.append(rows[0])
    hidden.append([1, 99])
    raw = io.BytesIO()
    book.save(raw)
    return raw.getvalue()


@pytest.mark.parametrize(
    ("name", "number_format", "value"),
    [("y (%)", "0%", 7), ("y (%)", "0.0 %", 7), ("y (%)", '0.0"%"', 0.07), ("y", "0%", 0.07)],
)
def test_a_workbook_is_read_as_it_is_shown(read, name, number_format, value):
    rows = [["time", name], [0, 0.07], [1, 0.07], [1.5, 0.07]]
    raw = formatted_workbook(rows, A="h:mm:ss", B=number_format)
    surrogate = surrogate_for("time (h)", range(49), [name])
    assert records(*read(raw, surrogate)) == [(name, hour, value) for hour in (0, 24, 36)]
    assert records(*read(raw, surrogate, sheet="old")) == [(name, 1, 99)]
    assert len(records(*read(raw, surrogate, lines="1-3"))) == 2


def test_a_code_page_keeps_the_digits(read):
    raw = "# 25 °C\ntime,beta\n1,5\n".encode("cp1252")
    (data,) = read(raw, surrogate_for("time", [1], "β"), rename={"beta": "β"})
    assert np.array_equal(data.y, [5])


def test_a_line_has_a_limit(read):
    with pytest.raises(LimitError, match="line 2 is longer than the limit of 10,000,000"):
        read(b"time,y\n" + b"0.5," * 3_000_000)


def test_blanks_in_place_of_tabs_shift_no_value(read):
    top = "n\tstep\ttime\ty\tV\tI|1\t1\t0\t8.5\t2\t7|2\t1\t1\t6.5\t2\t7|"
    assert records(*read(top + "3\t1\t4\t3.5")) == RIGHT
    with pytest.raises(DataError, match="line 4: blanks stand between some numbers"):
        read(top + "3 1\t4\t3.5\t2\t7")


def test_a_date_beside_a_clock_is_no_label(read):
    rows = "2024-05-01,12:00,1,5|2024-05-01,24:00,2,6|2024-05-02,12:00,3,6|2024-05-02,24:00,4,5"
    (data,) = read(f"Date,Time,y,battery|{rows}", **FIRST)
    assert records(data) == [("y", 0, 1), ("y", 12, 2), ("y", 24, 3), ("y", 36, 4)]


def test_all_unknown_columns_can_be_ignored(read):
    text = "time,y,range,gain|0,1,5,1|1,2,5,1|0,3,7,2|1,4,7,2"
    with pytest.raises(DataError, match="tells the rows apart"):
        read(text)
    (data,) = read(text, rename={"*": ""})
    assert records(data) == [("y", 0, 1), ("y", 0, 3), ("y", 1, 2), ("y", 1, 4)]
    with pytest.raises(DataError, match="but not y"):
        read("time,a,b|0,1,2|1,3,4", rename={"*": ""})
