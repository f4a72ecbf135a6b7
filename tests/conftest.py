import os
from pathlib import Path

import pytest
from hypothesis import settings
from maps import DECAY_BOX, decay

import trom
from trom.models import Heat

settings.register_profile("trom", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("trom")


def pytest_runtest_setup(item):
    if os.name != "posix" and item.get_closest_marker("posix"):
        pytest.skip("needs POSIX")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference outputs and measured data, which is not part of the repository."""
    folder = os.environ.get("TROM_REFERENCE_DATA")
    if not folder:
        pytest.skip("set TROM_REFERENCE_DATA to the folder of reference data; see docs/testing.md")
    return Path(folder)


@pytest.fixture(scope="session")
def unpublished(reference_data):
    """Finds a file that a folder gathered from the public sources lacks."""

    def find(name):
        if not (reference_data / name).exists():
            pytest.skip(f"{name} is not public")
        return reference_data / name

    return find


@pytest.fixture(scope="session")
def heat():
    return Heat(inclusions=1, h=1 / 64)


@pytest.fixture(scope="session")
def heat_surrogate(heat):
    """The paper's one-inclusion surrogate."""
    return trom.build(heat, nodes=8, tol=1e-3, method="svd")


@pytest.fixture(scope="session")
def decay_surrogate():
    return trom.build(decay, DECAY_BOX, nodes=24, tol=1e-7, order=5)
