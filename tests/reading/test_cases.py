"""Tables in awkward layouts, and a published one, fitted from file to parameters."""

import csv

import numpy as np
import pytest
from project import ROOT
from reading.tables import records, surrogate_for

import trom
from trom.errors import DataError
from trom.problem import read_data, read_problem

USUAL, LARGER, POOLED = (1.206, 0.703, 0.201), (1.81, 0.703, 0.201), (1.51, 0.703, 0.201)
READ = "two_blocks_swapped mean_sd long transposed time_slash_unit footer_sd time0 jitter_tiny lod percent"


@pytest.fixture(scope="module")
def reaction():
    return read_problem(ROOT / "examples" / "reaction.yaml").build(progress=False)


@pytest.fixture
def read(reference_data, reaction):
    return lambda name, **options: read_data(reference_data.parent / "cases" / "tables" / name, reaction, **options)


def estimates(found):
    return np.array([trom.invert(data.surrogate, data.y, sigma=data.sigma).x for data in found])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, [USUAL]) for name in READ.split()),
        ("rep_cols_pandas", [POOLED]),
        ("rep_rows", [POOLED]),
        ("long_id", [USUAL, LARGER]),
        ("long_id_disjoint", [USUAL, LARGER]),
        ("wide_rows", [USUAL] * 5),
    ],
)
def test_read_without_an_option(read, name, expected):
    assert estimates(read(f"{name}.csv")) == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize(
    ("name", "words", "options"),
    [
        ("header_other_comment.csv", "--rename", {"rename": {"cA": "A", "cB": "B"}}),
        ("merged_vertical_subset.xlsx", "--time-unit", {"rename": {"time": "time (min)"}, "time_unit": "h"}),
        ("merged_raw_corr.xlsx", "--rename", {"rename": {"raw": None}}),
        ("hms.csv", "--time-unit", {"time_unit": "h"}),
    ],
)
def test_read_with_the_option_that_the_error_names(read, name, words, options):
    with pytest.raises(DataError, match=words):
        read(name)
    assert estimates(read(name, **options)) == pytest.approx(np.array([USUAL]), abs=0.001)


def test_own_times_and_formulas(read):
    assert [time for name, time, _ in records(*read("own_times.csv")) if name == "B"] == [1, 2, 3, 4, 6, 8, 12]
    found = {time: value for name, time, value in records(*read("blank.xlsx")) if name == "B"}
    assert found == pytest.approx({time: time / (1 + time) for time in (0.5, 1, 1.5, 2, 3, 4, 6, 8)})
    with pytest.raises(DataError, match="never calculated"):
        read("uncalculated.xlsx")


def test_a_petab_table_as_published(reference_data):
    path = reference_data / "boehm_measurements.tsv"
    with path.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    expected = sorted((row["observableId"], float(row["time"]), round(float(row["measurement"]), 9)) for row in rows)
    names = sorted({name for name, *_ in expected})
    for index, times in (("time", sorted({time for _, time, _ in expected})), ("t", np.linspace(0, 240, 50).tolist())):
        assert records(*read_data(path, surrogate_for(index, times, names))) == expected
