"""Running the cases of a sweep, on this machine or on a Dask cluster.

``check`` does its work in a process of its own, which it can stop. So a worker here is only a thread that
waits for one, and a case that crashes takes nothing else with it.
"""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from multiprocessing.pool import ThreadPool
from typing import Any, TypeAlias

from dynsys.checks.report import plain
from dynsys.checks.threshold import check
from dynsys.control.sweep_cases import Case
from dynsys.errors import InputError
from dynsys.model.model import Model

Results: TypeAlias = Generator[tuple[Case, dict[str, Any]], None, None]

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_CONNECTION_SECONDS = 10


def examine(model: Model, time_limit: float, all_parameters: bool) -> dict[str, Any]:
    """The fields of a row that come from checking its model."""
    try:
        report = check(model, time_limit=time_limit, all_parameters=all_parameters)
    except Exception as error:
        return _failure(error)
    low, high = report.r0_bounds or (None, None)
    fields: dict[str, Any] = plain(
        {
            "outcome": "timed-out" if report.timed_out else "done",
            "r0": report.r0,
            "r0_low": low,
            "r0_high": high,
            "growth_rate": report.growth_rate,
            "endemic_equilibria": sum(equilibrium.endemic for equilibrium in report.equilibria),
            "claims": {claim: verdict.status for claim, verdict in report.claims.items()},
            "reason": report["threshold"].reason,
        }
    )
    return fields


def _failure(error: BaseException) -> dict[str, Any]:
    if isinstance(error, InputError):
        return {"outcome": "invalid", "reason": str(error)}
    last_line = "".join(str(error).strip().splitlines()[-1:])
    return {"outcome": "crashed", "reason": f"{type(error).__name__}: {last_line}"}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    cases: Sequence[Case], build: Callable[[Case], Model], workers: int, *options: Any
) -> Results:
    def run(case: Case) -> tuple[Case, dict[str, Any]]:
        try:
            return case, examine(build(case), *options)
        except Exception as error:
            return case, _failure(error)

    with _one_thread_each(), ThreadPool(min(workers, len(cases))) as pool:
        yield from pool.imap_unordered(run, cases)


@contextlib.contextmanager
def _one_thread_each() -> Iterator[None]:
    """Processes started meanwhile leave the other cores to each other, unless the user has said otherwise."""
    unset = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


def run_on_cluster(
    cases: Sequence[Case], build: Callable[[Case], Model], address: str, *options: Any
) -> Results:
    """Models are built here and sent, so workers need no files. Dask repeats the work of a lost worker."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]" in a checkout') from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        waiting, running = iter(cases), dict[Any, Case]()
        finished = distributed.as_completed(loop=client.loop)
        while True:
            room = max(4 * sum(client.nthreads().values()), 8) - len(running)
            for case in (fresh := list(itertools.islice(waiting, max(room, 0)))):
                try:
                    future = client.submit(examine, build(case), *options, pure=False)
                except Exception as error:
                    yield case, _failure(error)
                else:
                    running[future] = case
                    finished.add(future)
            if running:
                future = next(finished)
                yield running.pop(future), _result(future, address)
            elif not fresh:
                return


def _result(future: Any, address: str) -> dict[str, Any]:
    if future.status == "error":
        return _failure(future.exception())
    try:
        fields: dict[str, Any] = future.result()
    except Exception as error:
        raise InputError(f"the scheduler at {address} was lost ({error}); run again to resume") from None
    return fields
