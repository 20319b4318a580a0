"""Evaluates many queries on a Ray cluster. It needs the `ray` extra."""

import pathlib
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Self

import ray

from . import _native
from ._errors import HyphenError
from ._plan import Plan
from ._values import Stored, gib_as_bytes

__all__ = ["Pool"]

_RETRIES = 3
_AHEAD = 4
"""Queries in hand for each worker: answers wait here for a slow one before them."""


class Pool:
    """Ray actors that each load the plan and one client's evaluation keys once.

    Each asks Ray for `threads` cores, the memory that the plan predicts, and with `gpu` a card.
    `memory` is each worker's budget in GiB. Ray restarts a worker that dies, and sends its query
    again. Call `ray.init` first.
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
    ) -> None:
        if workers < 1 or threads < 1:
            raise ValueError("a pool needs at least one worker and one thread")
        # This also keeps a secret key, given by mistake, from leaving the machine.
        _native.check_keys(plan._native, keys)
        if not ray.is_initialized():
            raise HyphenError("Ray is not running\nhelp: call `ray.init` first")
        budget, keys = gib_as_bytes(memory), _read(keys)
        # A worker holds the keys' bytes too, since Ray keeps an actor's arguments.
        needs = {"CPU": threads, "GPU": int(gpu)}
        needs["memory"] = plan._native.peak_bytes(budget) + len(keys)
        _check_fits(needs)
        actor = ray.remote(
            num_cpus=needs["CPU"],
            num_gpus=needs["GPU"],
            memory=needs["memory"],
            max_restarts=-1,
            max_task_retries=_RETRIES,
        )(_Worker)
        self._stored = [ray.put(plan.to_bytes()), ray.put(keys)]
        self._workers: list[Any] = [
            actor.remote(*self._stored, budget, threads, gpu) for _ in range(workers)
        ]

    def evaluate(self, queries: Iterable[Stored]) -> Iterator[bytes]:
        """Each query's encrypted answer, in order. Queries are read as workers come free.

        A query that is refused raises `HyphenError` in its turn, after the answers before it.
        """
        if not self._workers:
            raise HyphenError("the pool is closed")
        # A worker gets queries only once it is ready, so one that Ray cannot place delays none.
        busy = {worker.is_ready.remote(): worker for worker in self._workers}
        waiting: deque[Any] = deque()
        for index, source in enumerate(queries):
            try:
                query = _read(source)
                _native.check_query(query)
            except HyphenError as error:
                yield from map(_answer, waiting)
                raise HyphenError(f"query {index}: {error}") from None
            (free,), _ = ray.wait(list(busy), fetch_local=False)
            worker = busy.pop(free)
            waiting.append(worker.evaluate.remote(query, index))
            busy[waiting[-1]] = worker
            while waiting[0] not in busy or len(waiting) > _AHEAD * len(self._workers):
                yield _answer(waiting.popleft())
        yield from map(_answer, waiting)

    def close(self) -> None:
        """Ends the workers, and frees their memory."""
        for worker in self._workers:
            ray.kill(worker)
        self._workers, self._stored = [], []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Worker:
    """Refusals are returned as values, so that Ray retries deaths alone."""

    def __init__(
        self, plan: bytes, keys: bytes, memory: int | None, threads: int, gpu: bool
    ) -> None:
        self.server: _native.Server | HyphenError
        try:
            self.server = _native.Server(_native.Plan(plan), keys, memory, threads, gpu)
        except HyphenError as error:
            self.server = error

    def is_ready(self) -> bool:
        return True

    def evaluate(self, query: bytes, index: int) -> bytes | HyphenError:
        if isinstance(self.server, HyphenError):
            return self.server
        try:
            return self.server.evaluate(query)
        except HyphenError as error:
            return HyphenError(f"query {index}: {error}")


def _answer(reference: Any) -> bytes:
    answer: bytes | HyphenError = ray.get(reference)
    if isinstance(answer, HyphenError):
        raise answer
    return answer


def _read(source: Stored) -> bytes:
    try:
        return source if isinstance(source, bytes) else pathlib.Path(source).read_bytes()
    except OSError as error:
        raise HyphenError(str(error)) from None


def _check_fits(needs: dict[str, int]) -> None:
    """Ray would wait for ever for a node that is large enough."""
    listed = ray.nodes()  # type: ignore[no-untyped-call]
    nodes = [node["Resources"] for node in listed if node["Alive"]]
    if not any(all(node.get(name, 0) >= need for name, need in needs.items()) for node in nodes):
        raise HyphenError(
            f"no node has what one worker needs: {needs['CPU']} cores, {needs['GPU']} GPUs and "
            f"{needs['memory'] / 2**30:.2f} GiB\nhelp: lower `threads` or `memory`, or add a node"
        )
