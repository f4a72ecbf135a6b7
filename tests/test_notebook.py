"""Results show as tables in a notebook, and users' names stay text there."""

from xml.etree import ElementTree

import numpy as np
import pytest
from maps import DECAY_BOX, decay, noisy_decay

import trom

NAMES = ("<b>size</b>", 'k & "rate"', "$β$")


@pytest.fixture(scope="module")
def surrogate():
    bounds = dict(zip(NAMES, DECAY_BOX.bounds().values(), strict=True))
    return trom.build(decay, bounds, nodes=[2, 24, 2], tol=1e-7, order=5)


def shown(result):
    """The page, and its table by heading. A name that became markup would lose its text."""
    page = ElementTree.fromstring(result._repr_html_())
    rows = [[cell.text for cell in row] for row in page.iter("tr")]
    return page, {heading: values for heading, *values in zip(*rows, strict=True)}


def numbers(cells):
    return pytest.approx([float(cell) for cell in cells], rel=1e-5)


def test_a_fit_with_a_warning_that_names_a_parameter(surrogate):
    fit = trom.invert(surrogate, 2 * noisy_decay())
    page, table = shown(fit)
    assert table[None] == list(NAMES)
    assert fit.x == numbers(table["estimate"])
    assert fit.stderr == numbers(table["standard error"])
    assert NAMES[0] in fit.warnings[0]
    assert [item.text for item in page.iter("li")] == fit.warnings


def test_a_large_batch_shows_its_first_rows(surrogate):
    data = np.array([noisy_decay(seed) for seed in range(40)])
    data[-1] = np.nan
    fits = trom.invert_many(surrogate, data.reshape(2, 20, -1))
    page, table = shown(fits)
    assert fits.x.reshape(40, 3)[:30, 0] == numbers(table[NAMES[0]])
    assert "the first 30 of 40 rows" in page.findtext(".//caption")
    assert "not fitted: 1" in [item.text for item in page.iter("li")]
    assert shown(fits[:0])[1][NAMES[0]] == []


def test_a_posterior(surrogate):
    posterior = trom.sample(surrogate, noisy_decay(), draws=200, box={NAMES[2]: 0.3})
    _, table = shown(posterior)
    assert table[None] == list(NAMES)
    assert posterior.mean == numbers(table["mean"])
    assert posterior.interval()[:, 1] == numbers(table["97.5%"])
