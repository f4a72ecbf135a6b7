import numpy as np
import pytest

from trom._support.products import dot, four_products


def test_dot_agrees_with_numpy_and_ignores_what_follows():
    rng = np.random.default_rng(0)
    for length in range(35):
        left, right = both = np.full((2, length + 8), np.nan)
        both[:, :length] = rng.normal(size=(2, length))
        assert dot(left[:length], right[:length]) == pytest.approx(
            left[:length] @ right[:length], abs=1e-13
        )


@pytest.mark.parametrize("rows", range(1, 7))
def test_four_products_read_and_write_their_own_block_alone(rows):
    rng = np.random.default_rng(rows)
    for length in range(27):
        column, row = rng.integers(4), rng.integers(rows)
        matrix, vector = np.full((rows, column + length + 8), np.nan), np.full(length + 8, np.nan)
        block = matrix[row : row + 4, column : column + length]
        block[:], vector[:length] = rng.normal(size=block.shape), rng.normal(size=length)
        out, expected = np.zeros((2, rows + 4))
        expected[row : row + len(block)] = block @ vector[:length]
        four_products(matrix, row, column, vector, length, out)
        assert out == pytest.approx(expected, abs=1e-13)
