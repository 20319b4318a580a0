"""Starts a pool's actors, gives them pieces, and replaces those that fail.

Ray restarts none of them: it would do so without end, and knows nothing of a failed GPU.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from .._errors import HyphenError
from ._queries import Piece

_LOADS = 3
"""A worker that fails to load this many times in a row is given up."""
_TRIES = 4
"""So is a piece under which this many workers have failed."""


@dataclass
class _Worker:
    actor: Any
    call: Any
    """What it is doing: loading, answering a ping or evaluating. None if it is idle."""
    failed_loads: int
    is_loaded: bool = False
    piece: Piece | None = None


class Workers:
    """`start` makes an actor, and returns it with the call that loads it."""

    def __init__(self, count: int, start: Callable[[], tuple[Any, Any]]) -> None:
        self._count, self._start = count, start
        self._workers: list[_Worker] = []
        self.last_failure: str | None = None

    def __bool__(self) -> bool:
        """Whether any has not been given up."""
        return bool(self._workers)

    def start(self) -> None:
        self._workers = [_Worker(*self._start(), failed_loads=0) for _ in range(self._count)]

    def stop(self) -> None:
        # Any call to Ray after its shutdown would start a new cluster.
        for worker in self._workers if ray.is_initialized() else []:
            ray.kill(worker.actor)
        self._workers = []

    def any_loaded(self) -> bool:
        return any(worker.is_loaded for worker in self._workers)

    def give(self, piece: Piece) -> bool:
        """Whether one was idle, and has taken the piece."""
        for worker in self._workers:
            if worker.call is None:
                worker.call, worker.piece = worker.actor.evaluate.remote(piece.query), piece
                piece.running = True
                return True
        return False

    def wait(self, seconds: float) -> None:
        """Waits at most so long for one call to end, and acts on its outcome."""
        busy = {worker.call: worker for worker in self._workers if worker.call is not None}
        for call in ray.wait(list(busy), timeout=seconds)[0] if busy else []:
            worker, piece = busy[call], busy[call].piece
            worker.call = worker.piece = None
            try:
                outcome = ray.get(call)
            except RayError as error:
                self.last_failure = str(error.cause if isinstance(error, RayTaskError) else error)
                self._replace(worker)
                if piece is not None:
                    self._return(piece)
            else:
                worker.is_loaded, worker.failed_loads = True, 0
                if piece is not None:
                    piece.finish(outcome)

    def _return(self, piece: Piece) -> None:
        piece.running, piece.failures = False, piece.failures + 1
        if piece.failures == _TRIES:
            cause = f"{_TRIES} workers failed on it; the last: {self.last_failure}"
            piece.finish(HyphenError(cause))

    def _replace(self, failed: _Worker) -> None:
        ray.kill(failed.actor)
        self._workers = [worker for worker in self._workers if worker is not failed]
        # If a whole node has died, its idle workers must not use up a piece's tries.
        for worker in self._workers:
            if worker.call is None:
                worker.call = worker.actor.ping.remote()
        failed_loads = 0 if failed.is_loaded else failed.failed_loads + 1
        if failed_loads < _LOADS:
            self._workers.append(_Worker(*self._start(), failed_loads))
