import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from bee_tracking.tracking.assignment import UNMATCHED, assign, ranked_assignments

COSTS = arrays(
    float,
    array_shapes(min_dims=2, max_dims=2, min_side=0, max_side=4),
    elements=st.one_of(st.floats(-10, 10), st.just(np.inf)),
    fill=st.nothing(),
)


def matchings(costs):
    """Every allowed matching as the list of its pairs' costs, by brute force."""
    height, width = costs.shape
    for columns in itertools.product(range(UNMATCHED, width), repeat=height):
        pairs = {column: costs[row, column] for row, column in enumerate(columns) if column != UNMATCHED}
        if len(pairs) == height - columns.count(UNMATCHED) and np.isfinite(list(pairs.values())).all():
            yield list(pairs.values())


@given(COSTS, st.floats(-5, 5))
def test_a_gated_matching_saves_the_most(costs, gate):
    chosen = costs[assign(costs, gate)]
    assert (chosen < gate).all()
    best = max(sum(gate - cost for cost in matching) for matching in matchings(costs))
    assert (gate - chosen).sum() == pytest.approx(best, abs=1e-9)


@given(COSTS)
def test_without_a_gate_the_most_pairs_are_made(costs):
    chosen = costs[assign(costs)]
    best = min(matchings(costs), key=lambda matching: (-len(matching), sum(matching)))
    assert len(chosen) == len(best)
    assert chosen.sum() == pytest.approx(sum(best), abs=1e-9)


def test_an_unknown_cost_forbids_the_pair():
    rows, columns = assign(np.array([[np.nan, 2.0], [np.nan, 1.0]]))
    assert (rows.tolist(), columns.tolist()) == ([1], [1])


@given(COSTS)
def test_murty_lists_every_matching_once_from_the_best(costs):
    ranked = list(ranked_assignments(costs))
    assert [total for total, _ in ranked] == pytest.approx(sorted(map(sum, matchings(costs))), abs=1e-9)
    assert len({tuple(columns) for _, columns in ranked}) == len(ranked)
