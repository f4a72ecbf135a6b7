import numpy as np
import pandas as pd
import pytest
from maps import DECAY_BOX, DECAY_TRUTH

from trom.errors import ShapeError

SHUFFLED = {"offset": 0.3, "amplitude": 2.1, "rate": 0.8}


def test_named_parameters_are_read_by_name(decay_surrogate):
    frame, expected = pd.DataFrame([SHUFFLED] * 2), decay_surrogate(DECAY_TRUTH)
    for point in (SHUFFLED, pd.Series(SHUFFLED), pd.Series(DECAY_TRUTH)):
        assert np.array_equal(DECAY_BOX.check_one(point), DECAY_TRUTH)
        assert np.array_equal(decay_surrogate(point), expected)
    for batch in (frame, frame.to_records(index=False), SHUFFLED | {"rate": [0.8, 0.8]}):
        assert np.array_equal(DECAY_BOX.check(batch), [DECAY_TRUTH] * 2)


@pytest.mark.parametrize(
    ("point", "words"),
    [
        (
            {"offset": 0.3, "amplitude": 2.1, "rat": 0.8},
            "lacks 'rate' and has the unknown name 'rat'",
        ),
        (pd.Series([0.3, 2.1, 0.8, 0.9], [*SHUFFLED, "rate"]), "'rate' twice"),
        (SHUFFLED | {"rate": [1, 2], "offset": [0, 0, 0]}, "differ in length"),
    ],
)
def test_wrong_names_are_refused(point, words):
    with pytest.raises(ShapeError, match=words):
        DECAY_BOX.check(point)
