"""Workbooks, frames, other formats, plain tables and problem files."""

import gzip
import io
import zipfile
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading.tables import by_label, read_text, records, surrogate_for, workbook

from trom.errors import DataError, LimitError
from trom.problem import read_data
from trom.problem.document import Document
from trom.readers.plain import read_columns
from trom.readers.read import from_frame, is_labelled
from trom.readers.sources import delimited
from trom.runners.outputs import OutputForm

AB = surrogate_for("time", (0.5, 1.0, 2.0, 4.0), "AB")
TABLE = [["time", "A", "B"], [0.5, 11, 21], [2, 12, 22]]
ONE = [("A", 0.5, 11), ("A", 2, 12), ("B", 0.5, 21), ("B", 2, 22)]
FRAME = pd.DataFrame(TABLE[1:], columns=TABLE[0])


def edited(raw, old, new):
    """As other programs write a cell."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(result, "w") as target:
        parts = {
            name: source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            for name in source.namelist()
        }
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return result.getvalue()


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(suffix):
    (data,) = read_data(Path(__file__).parents[1] / "data" / f"workbook.{suffix}", AB)
    assert records(data) == ONE
    assert data.notes == [
        "Read the sheet 'Results'; read the columns time, A, B.",
        "Ignored the sheet 'Notes'.",
    ]


def test_each_sheet_is_a_data_set_or_a_column(tmp_path):
    raw = workbook(cold=TABLE, blank=[["time", "A"], [1, 0]], warm=[["Title"], *TABLE])
    found = read_text(tmp_path, raw, AB)
    assert by_label(found) == {"cold": ONE, "warm": ONE}
    assert "Ignored the sheet 'blank'" in found[0].notes[1]
    raw = workbook(
        A=[["time", "value"], [0.5, 11], [2, 12]], B=[["time", "value"], [0.5, 21], [2, 22]]
    )
    assert by_label(read_text(tmp_path, raw, AB)) == {"": ONE}
    with pytest.raises(DataError, match="no sheet called 'C', only 'Sheet', 'A', 'B'"):
        read_text(tmp_path, raw, AB, sheet="C")


def test_merged_cells_stand_for_each_of_their_places(tmp_path):
    rows = [["time", "A", None, "B"], [0.5, 11, 13, 21], [None, 14, None, 23]]
    (data,) = read_text(tmp_path, workbook(["B1:C1", "A2:A3"], data=rows), AB)
    assert [value for *_, value in records(data)] == [11, 13, 14, 21, 23]


def test_clock_times_and_dates_in_a_workbook(tmp_path):
    for first, second, zero in (
        (time(0, 30), time(2), None),
        (datetime(2024, 5, 1, 22, 30), datetime(2024, 5, 2), "2024-05-01 22:00"),
    ):
        raw = workbook(data=[TABLE[0], [first, 11, 21], [second, 12, 22]])
        assert records(*read_text(tmp_path, raw, AB, time_unit="h", time_zero=zero)) == ONE


def test_a_formula_counts_only_once_it_is_calculated(tmp_path):
    raw = workbook(data=[*TABLE, [4, None, "=1+1"]])
    for content in (raw, edited(raw, b"<v/>", b"<v>0</v>")):
        with pytest.raises(
            DataError, match=r"line 4: '=1\+1' is a formula that was never calculated"
        ):
            read_text(tmp_path, content, AB)
    assert records(*read_text(tmp_path, edited(raw, b"<v/>", b"<v>2</v>"), AB)) == [
        *ONE,
        ("B", 4, 2),
    ]
    assert records(*read_text(tmp_path, edited(raw, b'r="C4"', b'r="C4" t="str"'), AB)) == ONE
    true_zero = edited(edited(raw, b"<v/>", b"<v>0</v>"), b'fullCalcOnLoad="1"', b"")
    assert records(*read_text(tmp_path, true_zero, AB)) == [*ONE, ("B", 4, 0)]
    with pytest.raises(DataError, match="line 4: '#DIV/0!' is not a finite number"):
        read_text(tmp_path, workbook(data=[*TABLE, [4, 1, "#DIV/0!"]]), AB)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    raw = edited(workbook(data=[*TABLE, [4]]), b'r="A4"', b'r="XFD1000000"')
    with pytest.raises(LimitError, match="delete stray cells"):
        read_text(tmp_path, raw, AB)


def saved(save, *arguments, **options):
    save(raw := io.BytesIO(), *arguments, **options)
    return raw.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (gzip.compress(b"time,A,B"), "gzip"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"\x89HDF\r\n", "HDF5"),
        (b'[{"time": 1, "A": 2}]', "JSON"),
        (b"<html><table>", "web page"),
        (saved(np.savez, y=[1]), "npz archive"),
        (workbook(data=TABLE)[:900], "cut short"),
        (b"\x01\x00\x02\x03" * 9 + b"\xff" * 200, "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(tmp_path, content, name):
    with pytest.raises(DataError, match=name):
        read_text(tmp_path, content, AB)


@pytest.mark.parametrize(
    ("head", "words"),
    [("time,A,B\n1,x,1\n", "line 2: 'x'"), ("time,A,C\n", "nothing is called 'B'")],
)
def test_a_fault_at_the_top_is_found_before_the_rest_is_split(tmp_path, monkeypatch, head, words):
    sizes = []
    fields = delimited._fields
    monkeypatch.setattr(
        delimited, "_fields", lambda text, *rest: sizes.append(len(text)) or fields(text, *rest)
    )
    with pytest.raises(DataError, match=words):
        read_text(tmp_path, head + "2,1,1\n" * 100_000, AB)
    assert max(sizes) < 50_000


def test_running_out_of_memory_is_one_line(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(delimited, "_fields", exhausted)
    with pytest.raises(LimitError, match=r"data\.csv: there is not enough memory"):
        read_text(tmp_path, "time,A,B\n1,1,1", AB)


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME[["B", "time", "A"]].iloc[::-1],
        FRAME.set_index("time"),
        FRAME.set_index("time").rename_axis(None),
        FRAME.set_index("time").T,
        FRAME.set_index("time").stack(),
        FRAME.set_index("time").unstack(),
        FRAME.melt("time"),
        FRAME.convert_dtypes().reindex([0, 1, 5]),
        FRAME.to_dict("list"),
        dict(FRAME.set_index("time").items()),
        {"A_0.5": 11, "A_2": 12, "B_0.5": 21, "B_2": 22},
        pd.Series({"A_0.5": 11, "A_2": 12, "B_0.5": 21, "B_2": 22}),
    ],
)
def test_frames_go_the_way_of_files(data):
    assert is_labelled(data)
    assert by_label(from_frame(data, AB)) == {"": ONE}


def test_frames_with_several_runs_or_statistics():
    runs = {"p": FRAME, "q": FRAME}
    stacked = pd.concat(runs, names=["run", None])
    for data in (
        runs,
        stacked,
        stacked.reset_index().pivot(index="run", columns="time", values=["A", "B"]),
    ):
        assert by_label(from_frame(data, AB)) == {"p": ONE, "q": ONE}
    summary = (
        pd.concat([FRAME, FRAME + np.array([0, 2, 2]), FRAME - np.array([0, 2, 2])])
        .groupby("time")
        .agg(["mean", "std"])
    )
    assert records(*from_frame(summary, AB)) == [(*record, 2) for record in ONE]
    timed = FRAME.assign(time=pd.to_timedelta(FRAME.time, "h"))
    assert records(*from_frame(timed, AB, time_unit="h")) == ONE
    with pytest.raises(DataError, match="--time-unit"):
        from_frame(timed, AB)
    assert not is_labelled(pd.DataFrame(np.ones((3, 8))))
    assert not is_labelled(FRAME.A)


def test_frames_that_lack_some_labels():
    vectors = pd.DataFrame(np.arange(16.0).reshape(2, 8), index=["p", "q"])
    assert [data.y.tolist() for data in from_frame(vectors, AB)] == vectors.to_numpy().tolist()
    table = pd.DataFrame([[12, 22], [11, 21], [None, None]], index=[2, 0.5, 1])
    assert records(*from_frame(table, AB)) == ONE
    series = pd.Series([12, 11], [2, 0.5], name="signal")
    assert records(*from_frame(series, surrogate_for("time", (0.5, 1, 2), "A"))) == ONE[:2]


def test_the_form_of_a_models_output_gives_the_names(tmp_path):
    bare = replace(AB, metadata=None)
    framed = replace(bare, output_form=OutputForm((4, 2), ("A", "B"), "time", (0.5, 1, 2, 4)))
    assert records(*read_text(tmp_path, "B,A,time\n21,11,0.5\n22,12,2", framed)) == ONE
    for surrogate, text in (
        (replace(bare, output_form=OutputForm((4, 2), ("A", "B"))), "B,A\n2,1\n4,3\n6,5\n8,7"),
        (replace(bare, output_form=OutputForm((4, 2))), "1,2\n3,4\n5,6\n7,8"),
    ):
        for content in (text, "y\n1\n2\n3\n4\n5\n6\n7\n8"):
            assert read_text(tmp_path, content, surrogate)[0].y.tolist() == [1, 2, 3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("a,k\n1.5,2\n,4", ["a", "k"]),
        ("a;k\n1,5;2\nNA;4", ["a", "k"]),
        (",a,k\n0,1.5,2\n1,,4", ["a", "k"]),
        ('"a" "k"\n"1" 1.5 2\n"2" NA 4', ["a", "k"]),
        ("# a k\n1.5 2\nnan 4", ["a", "k"]),
        ("1.5\t2\n\t4", None),
        (workbook(runs=[["a", "k"], [1.5, 2], [None, 4]]), ["a", "k"]),
        (saved(np.save, [[1.5, 2], [np.nan, 4]]), None),
    ],
    ids=range(8),
)
def test_a_plain_table(tmp_path, content, names):
    (path := tmp_path / "runs").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    found, values = read_columns(path)
    assert found == names
    assert np.array_equal(values, [[1.5, 2], [np.nan, 4]], equal_nan=True)


@pytest.mark.parametrize(
    "content", ["a,k\n1,x\n3,4\n5,6", "a,k\n1,2\n3,x", "1,x\n3,4", "a,k\n1,2,5\n3,4"]
)
def test_no_row_of_a_plain_table_is_lost(tmp_path, content):
    (path := tmp_path / "runs.csv").write_text(content)
    with pytest.raises(DataError, match="line"):
        read_columns(path)


def test_curly_quotes_inside_a_value_stay_as_typed(tmp_path):
    text = "title: O<Brien>s (best) fit, (A), B\n"
    text += "names: [5> end, ({k}), <a, b>, 'it>s']\nnote: (a: b)  # c\n"
    curly = str.maketrans("<>()", "\u2018\u2019\u201c\u201d")
    (path := tmp_path / "problem.yaml").write_text(text.translate(curly), "utf-8")
    assert Document(path).content == {
        "title": "O<Brien>s (best) fit, (A), B".translate(curly),
        "names": ["5\u2019 end", "{k}", "a, b", "it\u2019s"],
        "note": "a: b",
    }
