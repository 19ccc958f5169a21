"""Vectors against NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bee_tracking.vectors import (
    as_type,
    highest,
    load,
    lowest,
    maximum,
    minimum,
    shuffle,
    store,
    take,
    total,
    where,
)

backwards = shuffle(range(11, 3, -1))


@numba.njit
def calculate(values, results):
    a, b = load(values, (0, 1), 8), load(values, (1, 1), 8)
    mixed = (a * b - 3 >> 2 | a << 1) & b
    mixed += a
    store(results, (0, 0), mixed)
    store(results, (1, 0), maximum(a, b) - minimum(a, 7))
    store(results, (2, 0), where(a < b, a, where(a > b, b, 5)))
    store(results, (3, 0), backwards((load(values, (1, 0), 3), load(values, (0, 0), 9))))
    store(results, (4, 0), take(a, as_type(b & 7, np.uint8)))
    return total(as_type(a, np.int32)), lowest(as_type(b, np.uint8)), highest(as_type(b, np.uint8))


@pytest.mark.parametrize("kind", [np.uint8, np.int16])
@given(seed=st.integers(0, 2**32 - 1))
def test_lanes_behave_as_arrays_of_their_type(kind, seed):
    values = np.random.default_rng(seed).integers(-300, 300, (2, 9)).astype(kind)
    values[0, 4] = values[1, 4]
    (a, b), results = values[:, 1:], np.zeros((5, 8), kind)
    assert calculate(values, results) == (
        a.sum(dtype=int),
        b.astype(np.uint8).min(),
        b.astype(np.uint8).max(),
    )
    assert results.tolist() == [
        (((a * b - 3 >> 2 | a << 1) & b) + a).tolist(),
        (np.maximum(a, b) - np.minimum(a, 7)).tolist(),
        np.where(a == b, 5, np.minimum(a, b)).tolist(),
        values[0, :0:-1].tolist(),
        a[b & 7].tolist(),
    ]


def test_the_bounds_check_knows_of_vectors():
    add_up = numba.njit(boundscheck=True)(lambda values, first: total(load(values, (first,), 8)))
    assert add_up(np.arange(10), 2) == 44
    with pytest.raises(IndexError):
        add_up(np.arange(10), 3)


def test_an_array_with_gaps_is_refused():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda values: total(load(values, (0,), 4)))(np.arange(10)[::2])
