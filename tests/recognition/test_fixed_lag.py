from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aal.recognition.hmm import FixedLag, sticky


def test_the_umbrella_world_gives_the_textbook_answers():
    # Russell and Norvig: an umbrella is seen on two days running.
    umbrellas = np.array([[0.9, 0.2], [0.9, 0.2]])
    assert FixedLag(sticky(2, 0.7), lag=0).push(umbrellas)[:, 0] == pytest.approx([0.818, 0.883], abs=1e-3)
    assert FixedLag(sticky(2, 0.7), lag=1).push(umbrellas)[:, 0] == pytest.approx([0.883], abs=1e-3)


@given(st.integers(0, 1000), st.integers(0, 5), st.integers(1, 5))
def test_steps_are_decoded_as_by_summing_over_every_path(seed, lag, steps):
    rng = np.random.default_rng(seed)
    likelihoods, table = rng.random((steps, 3)), rng.random((3, 3))
    decoder = FixedLag(table, lag)
    found = [*decoder.push(likelihoods), *decoder.finish()]
    assert len(found) == steps
    for step, posterior in enumerate(found):
        wanted = np.zeros(3)
        for path in product(range(3), repeat=min(step + lag + 1, steps)):
            wanted[path[step]] += (
                table[path[:-1], path[1:]].prod() * likelihoods[range(len(path)), path].prod()
            )
        assert posterior == pytest.approx(wanted / wanted.sum())
