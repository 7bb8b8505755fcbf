"""`cell` where a station may rest: Q-factors over its phase, its power state and its backlog."""
