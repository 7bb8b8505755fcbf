"""A stream of samples between a writer and a reader. A sample's number is its time."""

from collections import deque

from heliocell.support.samples import SAMPLE_BYTES


class SampleBuffer:
    """What is written behind the reader is dropped, and what the writer skips is silence."""

    def __init__(self) -> None:
        self.written = self.read = 0
        self._pieces: deque[memoryview] = deque()  # from `read` up to `written`

    @property
    def waiting(self) -> int:
        """It is negative while the writer is behind the reader."""
        return self.written - self.read

    def write(self, samples: bytes | memoryview) -> None:
        late = max(-self.waiting, 0)
        self.written += len(samples) // SAMPLE_BYTES
        if self.waiting > 0:
            self._pieces.append(memoryview(samples)[late * SAMPLE_BYTES :])

    def take(self, count: int) -> list[memoryview]:
        """In pieces, as copying them would be much of the air's work."""
        self.read += count
        taken, left = [], count * SAMPLE_BYTES
        while left:
            piece = self._pieces.popleft()
            if len(piece) > left:
                self._pieces.appendleft(piece[left:])
            taken.append(piece[:left])
            left -= len(taken[-1])
        return taken

    def restart_writer(self, at: int) -> None:
        """A new writer's first sample is to have this number."""
        self._fill_with_silence(read=self.read, written=at)

    def restart_reader(self, at: int) -> None:
        """A new reader's first sample is to have this number."""
        self._fill_with_silence(read=at, written=self.written)

    def _fill_with_silence(self, read: int, written: int) -> None:
        self.read, self.written = read, written
        self._pieces = deque([memoryview(bytes(max(self.waiting, 0) * SAMPLE_BYTES))])
