import pytest
from hypothesis import given
from hypothesis import strategies as st

from bee_tracking.sources.pairing import Pairer

MS = 1_000_000


def paired(pairer, arrivals):
    sets = [found for arrival in arrivals for found in pairer.push(*arrival)] + pairer.finish()
    return [(items["left"], items["right"]) for _, items in sets]


@given(
    st.lists(st.sampled_from(["left", "right", "both", "both", "both"]), min_size=1, max_size=60),
    st.sampled_from([5 * MS, 21 * MS, 100 * MS]),
    st.floats(-0.08, 0.08),
    st.integers(-20, 20),
)
def test_exactly_the_true_pairs_are_found_despite_loss_offset_and_lag(seen, interval, offset, lag):
    seen = ["both", "both", *seen]
    arrivals = [
        (number + lag * (eye == "right"), eye, round((number + offset * (eye == "right")) * interval), number)
        for number, eyes in enumerate(seen)
        for eye in ("left", "right")
        if eyes in (eye, "both")
    ]
    pairer = Pairer(["left", "right"])
    pairs = paired(pairer, [arrival[1:] for arrival in sorted(arrivals)])
    assert pairs == [(number, number) for number, eyes in enumerate(seen) if eyes == "both"]
    assert pairer.unpaired == len(seen) - len(pairs)


@given(st.integers(2, 100), st.integers(0, 5))
def test_a_bag_that_loops_keeps_pairing(length, lag):
    def stream(eye, delay):
        return [(place + delay, eye, place % length * 20 * MS, place) for place in range(3 * length)]

    arrivals = [arrival[1:] for arrival in sorted(stream("left", 0) + stream("right", lag))]
    assert paired(Pairer(["left", "right"]), arrivals) == [(n, n) for n in range(3 * length)]


def test_equal_stamps_pair_at_once():
    pairer = Pairer(["left", "depth"])
    assert pairer.push("depth", 5, "d") == []
    assert pairer.push("left", 5, "l") == [(5, {"left": "l", "depth": "d"})]


@pytest.mark.parametrize(("offset", "cause"), [(50 * MS, "differ by 50.0 ms"), (None, "no right frames")])
def test_why_nothing_pairs(offset, cause):
    pairer = Pairer(["left", "right"])
    for number in range(200):
        assert not pairer.push("left", number * 100 * MS, None)
        assert not (offset and pairer.push("right", number * 100 * MS + offset, None))
    assert cause in pairer.diagnosis()
    assert pairer.unpaired > 100  # The queues are bounded.
