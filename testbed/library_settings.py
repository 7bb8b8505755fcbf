"""Settings that NumPy and gRPC read from the environment as they load. A user's own win."""

import os

_SETTINGS = {
    # The arrays are small, and idle BLAS threads would take cores from other daemons.
    "OPENBLAS_NUM_THREADS": "1",
    # Daemons report a lost peer themselves, once.
    "GRPC_VERBOSITY": "NONE",
    # gRPC's older poller passes each message through fewer threads. Only clients can still use it.
    "GRPC_EXPERIMENTS": "-event_engine_client,-event_engine_callback_cq,"
    "-event_engine_for_all_other_endpoints",
}


def tune_libraries() -> None:
    for name, value in _SETTINGS.items():
        os.environ.setdefault(name, value)
