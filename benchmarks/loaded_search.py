"""`search` on the loaded networks. About 15 minutes.

Exhaustive search doubles in time with each station that has something to send, and here that is
nearly all of them.
"""

from benchmarks.search import descent_against_exhaustive


def measure(folder):
    return descent_against_exhaustive(["crowded", "busy"], 5000)
