import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from trom.errors import LimitError, ModelError, ProblemError
from trom.problem import read_problem
from trom.problem.arranged import arrange
from trom.runners.layout import Layout

EXAMPLES = Path(__file__).parents[2] / "examples"
CLEAN = (EXAMPLES / "reaction.yaml").read_text()


@pytest.fixture
def read(tmp_path):
    shutil.copy(EXAMPLES / "reaction.py", tmp_path)

    def read(content):
        path = tmp_path / "problem.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problem(path)

    return read


FORMS = {
    **{
        encoding: f"# µ at 20 °C\n{CLEAN}".encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "cp1252")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "code fence": f"```yaml\n{CLEAN}```\n",
    "tabs": CLEAN.replace("\n  ", "\n\t"),
    "letter case": CLEAN.replace("parameters:", "Parameters:")
    .replace("tol:", "TOL:")
    .replace("log]", "Log]")
    .replace("true", "Yes"),
    "decimal commas": CLEAN.replace("1e-5", "0,00001").replace(
        "[0.05, 5.0, log]", '["0,05", 5, log]'
    ),
    "long form": CLEAN.replace("[0.05, 5.0, log]", "{bounds: [5e-2, '5'], scale: log}"),
    "word processor": CLEAN.replace("index: time", "index:\u00a0\u201ctime\u201d"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    assert read(FORMS[form]).settings == read(CLEAN).settings


@pytest.mark.posix
def test_text_stays_text(read):
    problem = read(
        "model: {command: [echo, 010, no, {n}, '{on}', 1e3]}\nparameters: {n: [0, 1], on: 2}"
    )
    assert problem.settings.model.command == ["echo", "010", "no", "{n}", "{on}", "1e3"]
    assert problem.box.bounds() == {"n": (0, 1), "on": (2, 2)}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("tol:", "toll:", r"line 20: surrogate.toll: unknown key; did you mean 'tol'\?"),
        ("1e-5", "tight", "line 20: surrogate.tol: 'tight' is not a number"),
        ("1e-5", "1,001", "could be 1001 or 1.001"),
        ("[0.05, 5.0, log]", "[5.0, 0.05]", "line 10: parameters.k1: .*swap"),
        ("[0.05, 5.0, log]", "[0,05, 5,0]", "line 10: .*commas here could be decimal"),
        ("[0.05, 5.0, log]", "[1, 2, 3]", r"line 10: .*\[lower, upper, log\]"),
        ("k2:", "k1:", "line 11: parameters.k1: this is also on line 10"),
        ("nodes: 2}", "nodes: 1}", "line 9: .*at least 2"),
        ("python: reaction.py:simulate", "command: ./solver {k1}", "list of arguments"),
        ("  python: reaction.py:simulate", "", "'model' is missing"),
        ("  k2", " k2", "line 11: this is not YAML"),
        ("[A, B]", "[A, A]", "distinct names"),
        (
            "[0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12]",
            "{start: 0, stop: 1, count: x}",
            "line 15: observations.at",
        ),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(read, old, new, words):
    with pytest.raises(ProblemError, match=words) as caught:
        read(CLEAN.replace(old, new))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        ("absent.py:f", "no file"),
        ("reaction.py:absent", "no function"),
        ("reaction", "file.py:function"),
    ],
)
def test_a_model_that_cannot_be_loaded_is_named(read, reference, words):
    with pytest.raises(ProblemError, match=f"line 5: model: .*{words}"):
        read(CLEAN.replace("reaction.py:simulate", reference)).build()


def test_text_in_a_legacy_code_page_is_read_or_refused_but_never_garbled(read):
    assert read(CLEAN.replace("Two", "Réaction").encode("cp1252")).settings.title.startswith(
        "Réaction"
    )
    with pytest.raises(ProblemError, match=r"line 3: .*save the file as UTF-8"):
        read(CLEAN.replace("Two", "Две").encode("cp1251"))


def test_recursive_aliases_are_refused(read):
    with pytest.raises(LimitError, match="aliases"):
        read("a: &a [*a]")


def test_outputs_are_put_in_the_layouts_order():
    layout = Layout("t", [0, 1, 2], ["a", "b"])
    table = np.arange(6).reshape(3, 2)
    for output in (table, table.T, table.ravel(), {"b": table[:, 1], "a": table[:, 0]}):
        assert arrange(output, layout).tolist() == list(range(6))
    with pytest.raises(ModelError, match="3 rows of 2"):
        arrange(np.ones(5), layout)


def test_frames_are_read_by_their_labels():
    layout = Layout("t", [0.1, 0.2, 0.3], ["a", "b"])
    frame = pd.DataFrame({"b": [1, 3, 5], "t": [0.1, 0.2, 0.1 + 0.2], "a": [0, 2, 4]})
    indexed = frame.set_index("t")
    for output in (
        frame,
        frame[::-1],
        indexed,
        indexed[::-1],
        indexed.T,
        frame[["b", "a"]],
        pd.Series(range(6)),
    ):
        assert arrange(output, layout).tolist() == list(range(6))
    with pytest.raises(ModelError, match=r"no row for t = 0\.1"):
        arrange(frame.assign(t=60 * frame.t), layout)
    with pytest.raises(ModelError, match="no 'a', only b, t, c"):
        arrange(frame.rename(columns={"a": "c"}), layout)


def test_the_needs_of_a_call_take_units(read):
    model = read(
        CLEAN.replace("model:", "model:\n  memory: 1.5 GB\n  time: 20 min\n  timeout: 02:00:00")
    ).settings.model
    assert (model.memory, model.time, model.timeout) == (1500, 1200, 7200)
    with pytest.raises(ProblemError, match="'4 cores' is not an amount such as 500 MB"):
        read(CLEAN.replace("model:", "model:\n  memory: 4 cores"))
    with pytest.raises(LimitError, match="fewer workers"):
        read(CLEAN.replace("model:", "model:\n  memory: 900 TB")).build()


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("2 hr", 7200), ("1.5HRS", 5400), ("3 m", 180), ("2 mins", 120), ("1 wk", 604800), ("9", 9)],
)
def test_durations_take_the_units_of_data_files(text, seconds, tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text(f"model: {{python: 'm.py:f', timeout: {text}}}\nparameters: {{k: [0, 1]}}")
    assert read_problem(path).settings.model.timeout == seconds
