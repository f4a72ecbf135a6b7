"""Tables in awkward layouts, and a published one, fitted from file to parameters."""

import csv

import numpy as np
import pytest
from project import ROOT
from reading.tables import read_text, records, surrogate_for, workbook
from scipy.optimize import least_squares

import trom
from examples.reaction import simulate
from trom.errors import DataError
from trom.problem import read_data, read_problem

TIMES, TRUTH = np.array([0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12]), np.array([1.2, 0.7, 0.2])
VALUES = (simulate(TRUTH, TIMES) + 0.01 * np.random.default_rng(0).standard_normal((10, 2))).round(
    4
)

# A run is an array with the columns time, A and B.
USUAL, LARGER = np.c_[TIMES, VALUES], np.c_[TIMES, 1.5 * VALUES]
BOTH, CENSORED = np.r_[USUAL, LARGER], np.where(VALUES[7, 0] == USUAL, np.nan, USUAL)


def lines(form, run=USUAL):
    return "".join(form.format(t=t, a=a, b=b) + "\n" for t, a, b in run)


def row(name, cells):
    return ",".join([name, *map(str, cells)]) + "\n"


HEAD, PLAIN = "time,A,B\n", "{t},{a},{b}"

# Each file, and the runs that it holds.
READ = {
    "two blocks, the second swapped": (
        HEAD + lines(PLAIN, USUAL[:5]) + "\ntime,B,A\n" + lines("{t},{b},{a}", USUAL[5:]),
        [USUAL],
    ),
    "long": ("time,variable,value\n" + lines("{t},A,{a}\n{t},B,{b}"), [USUAL]),
    "transposed": ("".join(map(row, ["time", "A", "B"], USUAL.T)), [USUAL]),
    "units": ("time / h,A / mM,B / mM\n" + lines(PLAIN), [USUAL]),
    "statistics at the foot": (HEAD + lines(PLAIN) + "Mean,0.2,0.4\nSD,0.1,0.2\n", [USUAL]),
    "a row before the first time": (HEAD + "0,1.2,0\n" + lines(PLAIN), [USUAL]),
    "times a little off": (HEAD + lines(PLAIN, USUAL + np.array([2e-4, 0, 0])), [USUAL]),
    "below the limit of detection": (
        HEAD + lines(PLAIN, CENSORED).replace("nan", "<0.01"),
        [CENSORED],
    ),
    "percent": (HEAD + lines("{t},{a:.2%},{b:.2%}"), [USUAL]),
    "replicates in columns": (
        "time,A,B,A.1,B.1\n" + "".join(map(row, map(str, TIMES), np.c_[VALUES, LARGER[:, 1:]])),
        [BOTH],
    ),
    "replicates in rows": (HEAD + lines(PLAIN, BOTH[BOTH[:, 0].argsort()]), [BOTH]),
    "two runs": (
        "run," + HEAD + lines("1," + PLAIN) + lines("2," + PLAIN, LARGER),
        [USUAL, LARGER],
    ),
    "two runs at different times": (
        "sample," + HEAD + lines("s1," + PLAIN, USUAL[::2]) + lines("s2," + PLAIN, LARGER[1::2]),
        [USUAL[::2], LARGER[1::2]],
    ),
    "a run in each row": (
        row("id", (f"{name}_{time:g}" for time in TIMES for name in "AB"))
        + row("s0", VALUES.ravel())
        + row("s1", LARGER[:, 1:].ravel()),
        [USUAL, LARGER],
    ),
}

MINUTES = [["time", "Concentration"], [None, "A", "B"], *(USUAL * [60, 1, 1]).tolist()]
RAW_AND_CORRECTED = [
    ["time", "A", None, "B"],
    [None, *["raw", "blank-corrected"] * 2],
    *([t, a + 0.3, a, b + 0.3, b] for t, a, b in USUAL.tolist()),
]
CLOCK = "".join(row(f"{int(t):02}:{int(t % 1 * 60):02}:00", values) for t, *values in USUAL)

# Each file, the option that its error names, and the options with which it holds the usual run.
REFUSED = {
    "other names": (
        "# t,cB,cA\n" + lines("{t},{b},{a}"),
        "--rename",
        {"rename": {"cA": "A", "cB": "B"}},
    ),
    "minutes": (
        workbook(["A1:A2", "B1:C1"], data=MINUTES),
        "--time-unit",
        {"rename": {"time": "time (min)"}, "time_unit": "h"},
    ),
    "raw and corrected": (
        workbook(["B1:C1", "D1:E1"], data=RAW_AND_CORRECTED),
        "--rename",
        {"rename": {"raw": None}},
    ),
    "clock times": (HEAD + CLOCK, "--time-unit", {"time_unit": "h"}),
}


@pytest.fixture(scope="module")
def reaction():
    return read_problem(ROOT / "examples" / "reaction.yaml").build(progress=False)


def assert_fits_as_scipy_does(found, runs, sigma=(1, 1)):
    for data, run in zip(found, runs, strict=True):
        direct = least_squares(
            lambda p, run=run: np.nan_to_num((simulate(p, run[:, 0]) - run[:, 1:]) / sigma).ravel(),
            TRUTH,
        )
        assert trom.invert(data.surrogate, data.y, sigma=data.sigma).x == pytest.approx(
            direct.x, abs=1e-3
        )


@pytest.mark.parametrize(("content", "runs"), READ.values(), ids=READ)
def test_read_without_an_option(tmp_path, reaction, content, runs):
    assert_fits_as_scipy_does(read_text(tmp_path, content, reaction), runs)


@pytest.mark.parametrize(("content", "words", "options"), REFUSED.values(), ids=REFUSED)
def test_read_with_the_option_that_the_error_names(tmp_path, reaction, content, words, options):
    with pytest.raises(DataError, match=words):
        read_text(tmp_path, content, reaction)
    assert_fits_as_scipy_does(read_text(tmp_path, content, reaction, **options), [USUAL])


def test_standard_deviations_weigh_the_fit(tmp_path, reaction):
    found = read_text(tmp_path, "time,A,A_sd,B,B_sd\n" + lines("{t},{a},0.01,{b},0.1"), reaction)
    assert_fits_as_scipy_does(found, [USUAL], sigma=(0.01, 0.1))


def test_a_column_with_times_of_its_own(tmp_path, reaction):
    content = "time,A,time_B,B\n" + "".join(row(str(t), [a, 2 * t, b]) for t, a, b in USUAL)
    found = {
        time: value
        for name, time, value in records(*read_text(tmp_path, content, reaction))
        if name == "B"
    }
    assert found == {2 * t: b for t, _, b in USUAL if 2 * t <= TIMES[-1]}


def test_formulas_as_other_programs_save_them(unpublished, reaction):
    folder = unpublished("../cases/tables")
    found = {
        time: value
        for name, time, value in records(*read_data(folder / "blank.xlsx", reaction))
        if name == "B"
    }
    assert found == pytest.approx(
        {time: time / (1 + time) for time in (0.5, 1, 1.5, 2, 3, 4, 6, 8)}
    )
    with pytest.raises(DataError, match="never calculated"):
        read_data(folder / "uncalculated.xlsx", reaction)


def assert_reads_as_petab(path):
    """On a surrogate with the file's times, and on one with others."""
    with path.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    expected = sorted(
        (row["observableId"], float(row["time"]), round(float(row["measurement"]), 9))
        for row in rows
    )
    names = sorted({name for name, *_ in expected})
    for index, times in (
        ("time", sorted({time for _, time, _ in expected})),
        ("t", np.linspace(0, 240, 50).tolist()),
    ):
        assert records(*read_data(path, surrogate_for(index, times, names))) == expected


def test_a_petab_table(tmp_path):
    head = "observableId,preequilibrationConditionId,simulationConditionId,measurement,time,"
    head += "observableParameters,"
    body = lines("pA_rel,,one,{a},{t},,sd_pA_rel,one_pA_rel") + lines(
        "pB_rel,,one,{b},{t},,sd_pB_rel,one_pB_rel"
    )
    (path := tmp_path / "measurements.tsv").write_text(
        f"{head}noiseParameters,datasetId\n{body}".replace(",", "\t")
    )
    assert_reads_as_petab(path)


def test_a_petab_table_as_published(reference_data):
    assert_reads_as_petab(reference_data / "boehm_measurements.tsv")
