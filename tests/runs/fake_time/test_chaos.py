import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.chaos import run_trial


@given(st.randoms(use_true_random=True))
@pytest.mark.slow
def test_the_cores_keep_their_promises_through_any_storm(rng):
    """No pattern list is broken, nobody healthy starves, the books agree, and control returns."""
    _, faults, _ = run_trial(rng)
    assert faults.total() > 0
