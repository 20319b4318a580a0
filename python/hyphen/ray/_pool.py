"""The pool that users see."""

import time
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, Self

import ray

from .. import _native
from .._errors import HyphenError, HyphenWarning
from .._plan import Plan
from .._values import Stored, gib_as_bytes
from . import _actor
from ._queries import Backlog
from ._workers import Workers

_POLL_SECONDS = 1.0


class Pool:
    """Ray actors that each load the plan and one client's evaluation keys once.

    Each asks Ray for `threads` cores, the memory that the plan predicts, and with `gpu` a card.
    `memory` is each worker's budget in GiB. A worker that dies, or whose GPU fails, is replaced,
    and its work is sent again. `startup_timeout` is how many seconds a query may wait while no
    worker is ready, be it for a node or for loading. Call `ray.init` first.
    """

    def __init__(
        self,
        plan: Plan,
        keys: Stored,
        *,
        workers: int,
        threads: int = 1,
        memory: float | None = None,
        gpu: bool = False,
        startup_timeout: float = 900.0,
    ) -> None:
        if workers < 1 or threads < 1:
            raise ValueError("a pool needs at least one worker and one thread")
        if not startup_timeout > 0:
            raise ValueError("`startup_timeout` must be a positive number of seconds")
        # This also keeps a secret key, given by mistake, from leaving the machine.
        _native.check_keys(plan._native, keys)
        if not ray.is_initialized():
            raise HyphenError("Ray is not running\nhelp: call `ray.init` first")
        budget = gib_as_bytes(memory)
        peak = plan._native.peak_bytes(budget) + _actor.PIECE_BYTES
        self._needs = {"CPU": threads, "GPU": int(gpu), "memory": peak}
        self._check_fits()
        # Spread out, a worker's replacement gets another node if there is one.
        resources = {"num_cpus": threads, "num_gpus": int(gpu), "memory": peak}
        actors: Any = ray.remote(_actor.Actor)
        actors = actors.options(**resources, scheduling_strategy="SPREAD")
        stored = _actor.put(plan.to_bytes()), _actor.put(keys)

        def start() -> tuple[Any, Any]:
            actor = actors.remote()
            return actor, actor.load.remote(*stored, budget, threads, gpu)

        self._plan, self._size, self._startup_timeout = plan._native, workers, startup_timeout
        self._workers: Workers | None = Workers(workers, start)
        self._workers.start()

    def evaluate(self, queries: Iterable[Stored]) -> Iterator[bytes]:
        """Each query's encrypted answer, in order. Queries are read as workers come free.

        A query of many inputs is spread over the workers, and comes back as one answer. One that
        is refused raises `HyphenError` in its turn, after the answers before it.
        """
        if not self._open_workers():
            self._open_workers().start()
        backlog, last_ready = Backlog(self._plan, queries, self._size), time.monotonic()
        while not backlog.is_done():
            workers, piece = self._open_workers(), backlog.next_piece()
            if piece is None or not workers.give(piece):
                if piece is None or workers.any_loaded():
                    last_ready = time.monotonic()
                workers.wait(_POLL_SECONDS)
                if piece is not None and not workers.any_loaded():
                    self._check_waiting(time.monotonic() - last_ready)
            for answer in backlog.answers():
                yield answer
                last_ready = time.monotonic()

    def close(self) -> None:
        """Ends the workers, and frees their memory."""
        if self._workers is not None:
            self._workers.stop()
        self._workers = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open_workers(self) -> Workers:
        if self._workers is None:
            raise HyphenError("the pool is closed")
        return self._workers

    def _check_waiting(self, seconds: float) -> None:
        """Ends the wait for a first worker, if that is in vain."""
        workers = self._open_workers()
        if not workers:
            raise HyphenError(f"no worker could load the plan and the keys: {workers.last_failure}")
        if seconds > self._startup_timeout:
            failure = f"; the last failure: {workers.last_failure}" if workers.last_failure else ""
            raise HyphenError(
                f"no worker was ready within {self._startup_timeout:g} s; each needs "
                f"{self._describe_needs()}{failure}\n"
                "help: see `ray status`; add a node, or raise `startup_timeout`"
            )

    def _check_fits(self) -> None:
        listed = ray.nodes()  # type: ignore[no-untyped-call]
        nodes, needs = [node["Resources"] for node in listed if node["Alive"]], self._needs.items()
        if any(all(node.get(name, 0) >= need for name, need in needs) for node in nodes):
            return
        problem = f"no node has what one worker needs: {self._describe_needs()}"
        if _is_own_cluster():
            raise HyphenError(f"{problem}\nhelp: lower `threads` or `memory`, or add a node")
        warnings.warn(f"{problem}; waiting for the cluster to grow", HyphenWarning, stacklevel=3)

    def _describe_needs(self) -> str:
        cores, gpus, memory = self._needs.values()
        return f"{cores} cores, {gpus} GPUs and {memory / 2**30:.2f} GiB"


def _is_own_cluster() -> bool:
    """Whether `ray.init` started it here, with no autoscaler. Ray has no public way to ask."""
    node = getattr(ray._private.worker, "_global_node", None)
    return bool(getattr(node, "head", False))
