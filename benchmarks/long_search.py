"""`search`, for long enough to tell 1% from chance. About 12 minutes."""

from benchmarks import search


def measure(folder):
    return search.measure(folder, slots=20_000)
