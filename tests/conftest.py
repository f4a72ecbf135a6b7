import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("trom", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("trom")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference outputs and measured data, which is not part of the repository."""
    folder = os.environ.get("TROM_REFERENCE_DATA")
    if not folder:
        pytest.skip("set TROM_REFERENCE_DATA to the folder of reference data")
    return Path(folder)
