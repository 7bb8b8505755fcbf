"""Runs independent jobs on this host's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from heliocell.formats.parsed_files import leave_the_log_to_the_parent, shared_with_children
from heliocell.model.input_files import read_input_files
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError, RunError
from testbed.lifeline import end_with_parent

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Workers:
    def __init__(self, executor: Executor, progress: Callable[[int], None]) -> None:
        self._executor = executor
        self._progress = progress
        self.done = 0

    def each(
        self, job: Callable[[Item], Answer], items: Sequence[Item]
    ) -> Iterator[tuple[int, Answer]]:
        """Each item's index and answer, as they finish."""
        with _ctrl_c_held_back():
            futures = {self._executor.submit(job, item): index for index, item in enumerate(items)}
        self._progress(self.done)
        for future in as_completed(futures):
            yield futures[future], future.result()
            self.done += 1
            self._progress(self.done)

    def map(self, job: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        answers = dict(self.each(job, items))
        return [answers[index] for index in range(len(items))]


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A worker that starts meanwhile inherits this, so a Ctrl-C cannot catch it as it loads."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def open_workers(
    count: int | None,
    progress: Callable[[int], None],
    dask: str | None = None,
    scenarios: Iterable[Scenario] = (),
) -> Iterator[Workers]:
    """The files of the `scenarios` are parsed here, once, for all of this host's workers."""
    count = count or os.cpu_count() or 1
    with shared_with_children():
        read_input_files(scenarios)
        with _dask_cluster(dask, count) if dask else _process_pool(count) as executor:
            yield Workers(executor, progress)


@contextmanager
def _process_pool(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        yield pool
    except BrokenProcessPool:
        raise RunError("A worker process died. It may have run out of memory.") from None
    finally:  # After Ctrl-C or an error, do not wait for the runs in hand.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # What a user's policy prints must not end up in the JSON.
    leave_the_log_to_the_parent()
    end_with_parent()


@contextmanager
def _dask_cluster(address: str, count: int) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs the dask extra. In a clone: pip install ".[dask]"') from None
    try:
        if address == "local":
            client = Client(n_workers=count, threads_per_worker=1, dashboard_address="127.0.0.1:0")
        else:
            client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise RunError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
