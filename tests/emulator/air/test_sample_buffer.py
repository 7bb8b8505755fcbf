import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emulator.air.sample_buffer import SampleBuffer

ACTIONS = st.sampled_from(["write", "write", "take", "take", "restart_writer", "restart_reader"])


@given(st.lists(st.tuples(ACTIONS, st.integers(0, 40)), max_size=30))
def test_a_sample_is_read_at_the_time_for_which_it_was_written_or_is_silence(actions):
    buffer, expected = SampleBuffer(), {}
    for action, number in actions:
        if action == "write":  # Each sample's value is its time, counted from 1.
            times = range(buffer.written, buffer.written + number)
            expected |= {time: time + 1 for time in times}
            buffer.write(np.array([time + 1 for time in times], np.complex64).tobytes())
        elif action == "take":
            times = range(buffer.read, buffer.read + max(min(number, buffer.waiting), 0))
            taken = np.frombuffer(b"".join(buffer.take(len(times))), np.complex64)
            assert taken.tolist() == [expected.get(time, 0) for time in times]
        else:
            getattr(buffer, action)(at=number)
            expected = {}
