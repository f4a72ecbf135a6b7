"""The whole DAG at the tiny scale, and what reruns after a change."""

import re
import shutil

import pandas as pd
import pytest
from project import Project

from workflow.planning.catalogue import FIGURES, TABLE_SOURCES

TINY = "scale=tiny"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("tiny"))
    assert "Scale: tiny" in project.run("--cores", "2", "--config", TINY)
    return project


def table(project, number):
    (path,) = (project.folder / "results/tiny/tables").glob(f"{number}*.csv")
    return pd.read_csv(path)


def test_every_table_and_figure_is_made_and_says_its_scale(done):
    out = done.folder / "results/tiny"
    for name in TABLE_SOURCES:
        assert "Scale: tiny" in (out / f"tables/{name}.md").read_text()
        assert r"\toprule" in (out / f"tables/{name}.tex").read_text()
        assert set(table(done, name).scale) == {"tiny"}
    for name in FIGURES:
        assert (out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert f"figures/{name}.png" in (out / "README.md").read_text()
    assert not list(out.rglob(".partial*")) + list(out.glob("scratch/*/*.npy"))


def test_numbers_in_the_tables(done):
    offline = table(done, "table01").set_index("method")
    assert offline.ranks["svd"] == "1 10 5 3 1"  # as in the paper
    assert offline.err_trom["svd"] == pytest.approx(2.790e-3, abs=5e-7)  # likewise
    assert offline.calls["svd"] == 64
    assert offline.err_trom.between(1e-3, 5e-3).all()
    assert (
        table(done, "consistency").error.max() < 1e-8
    )  # the tolerance of the paper's stopping rules
    noisy = table(done, "table05").query("noise > 0")
    assert noisy.residual.to_numpy() == pytest.approx(noisy.rho, rel=0.03)
    on_model = table(done, "table11").query("reference == 'truth' and model == 'FOM-FD-GN'").iloc[0]
    assert on_model.error < 1e-9
    assert on_model.evals == 1 + 7 * on_model["iter"]
    assert table(done, "table14").residual.iloc[-1] == pytest.approx(0.1, rel=5e-3)


def test_rows_at_other_sizes_never_pass(done):
    card = pd.read_csv(done.folder / "results/tiny/scorecard.csv")
    verdicts = card.groupby("source").verdict.agg(set)
    assert verdicts["table05_informed_prior"] == {"not comparable", "not run"}
    ranks = (
        card.query("source == 'table01_offline_d3' and quantity == 'ranks'")
        .set_index("row")
        .verdict
    )
    assert (ranks["N = 4, h = 1/16, TT-SVD"], ranks["N = 8, h = 1/16, TT-SVD"]) == (
        "inferred from",
        "not run",
    )


def test_the_summary_has_no_raw_identifier_and_its_contents_lead_somewhere(done):
    page = (done.folder / "results/tiny/summary.html").read_text()
    assert not re.findall(r"\w+_\w+", re.sub(r"<code>.*?</code>|<[^>]*>", " ", page))
    links = set(re.findall(r'href="#(.*?)"', page))
    assert len(links) > len(TABLE_SOURCES)
    assert links <= set(re.findall(r'id="(.*?)"', page))


def test_the_bounds_hold_and_the_search_hits_on_a_small_grid(done):
    bounds = table(done, "proposition_bounds")
    assert (bounds.eps_0 < bounds.bound_0).all() and (bounds.eps_1 < bounds.bound_1).all()
    assert (table(done, "tt_search")[["hit_100", "hit_own", "same_fit"]] == 1).all(axis=None)


def test_a_second_run_has_nothing_to_do(done):
    assert done.pending(TINY)[0] == set()


def test_a_noise_level_reruns_no_snapshot(done):
    rules, _ = done.pending(TINY, "studies={informed_prior: {noise: 2e-2}}")
    assert rules == {"informed_prior", "table", "scorecard", "figure", "summary", "all"}


def test_a_figures_script_redraws_just_that_figure(done):
    with done.edited("workflow/figures/figure3_sensors.py"):
        rules, outputs = done.pending(TINY)
    assert rules == {"figure", "summary", "all"}
    assert outputs.count(".png") == outputs.count("figure3_sensors.png") == 1


def test_a_solver_reruns_what_depends_on_it(done):
    with done.edited("src/trom/models/fitzhugh_nagumo.py"):
        rules, outputs = done.pending(TINY)
    assert {"snapshots", "compress", "fhn_starts"} <= rules
    assert "heat" not in outputs


@pytest.mark.parametrize(
    ("file", "rule"),
    [
        ("src/trom/core/accuracy.py", "compress"),
        ("workflow/studies/offline.py", "test_points"),
    ],
)
def test_shared_code_reruns_its_users(done, file, rule):
    with done.edited(file):
        assert rule in done.pending(TINY)[0]


def test_the_papers_tables_do_not_depend_on_what_serves_users(done):
    with (
        done.edited("src/trom/readers/read.py"),
        done.edited("src/trom/runners/model_runner.py"),
        done.edited("src/trom/api/sample.py"),
    ):
        rules, outputs = done.pending(TINY)
    assert {"heat_posterior", "fhn_posterior"} <= rules
    assert not {"snapshots", "scratch_snapshots", "test_points", "compress", "cross"} & rules
    assert "tables/table" not in outputs


def test_the_report_is_made(done):
    done.run("--config", TINY, "--report", "report.html")
    assert "figure5_convergence" in (done.folder / "report.html").read_text()


def test_cores_and_chunks_do_not_change_the_tables(done):
    names = ("table01", "table05")
    before = [table(done, name).drop(columns="time") for name in names]
    shutil.rmtree(done.folder / "results")
    done.run(*names, "--cores", "12", "--config", TINY, "chunks={megabytes: 10}")
    for name, expected in zip(names, before, strict=True):
        pd.testing.assert_frame_equal(
            table(done, name).drop(columns="time"), expected, check_exact=True
        )
