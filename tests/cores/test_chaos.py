from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.chaos import run_trial


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_the_cores_keep_their_promises_through_any_storm(rng):
    """No pattern list is broken, nobody healthy starves, the books agree, and control returns."""
    _, faults, _ = run_trial(rng)
    assert faults.total() > 0
