"""Queries on their way through a pool, each cut into pieces that one worker takes at a time."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .. import _native
from .._errors import HyphenError
from .._values import Stored
from . import _actor

_PIECES_A_WORKER = 2
"""More than one, so that a fast worker can take over some of a slow one's share."""
_AHEAD = 4
"""Queries in hand for each worker: answers wait here for a slow one before them."""


@dataclass
class Piece:
    """Some of a query's records. Its bytes are kept until it has an outcome."""

    query: bytes
    outcome: bytes | HyphenError | None = None
    running: bool = False
    failures: int = 0

    def finish(self, outcome: bytes | HyphenError) -> None:
        self.query, self.outcome = b"", outcome


class _Query:
    def __init__(self, index: int, source: Stored) -> None:
        self._index, self._source = index, source
        self._pieces: list[Piece] = []
        self._is_read = False

    def cut(self, plan: _native.Plan, workers: int) -> Iterator[Piece]:
        """Reads its pieces one by one. What cannot be read is a last piece, with the refusal."""
        try:
            self._whole = whole = _native.QueryPieces(plan, self._source)
            share = math.ceil(whole.records / (_PIECES_A_WORKER * workers))
            size = max(1, min(share, _actor.PIECE_BYTES // max(1, whole.record_bytes)))
            for first in range(0, max(1, whole.records), size):
                self._pieces.append(Piece(whole.take(size)))
                self._is_read = first + size >= whole.records
                yield self._pieces[-1]
        except HyphenError as error:
            self._pieces.append(Piece(b"", error))
            yield self._pieces[-1]

    def answer(self) -> bytes | None:
        """None until every piece has its answer."""
        outcomes = [piece.outcome for piece in self._pieces]
        for outcome in outcomes:
            if isinstance(outcome, HyphenError):
                raise HyphenError(f"query {self._index}: {outcome}")
        answers = [outcome for outcome in outcomes if isinstance(outcome, bytes)]
        return self._whole.join(answers) if self._is_read and None not in outcomes else None


class Backlog:
    """The queries of one call, which are read only just ahead of the workers."""

    def __init__(self, plan: _native.Plan, sources: Iterable[Stored], workers: int) -> None:
        self._plan = plan
        self._queries: deque[_Query] = deque()
        self._most_queries = _AHEAD * workers
        self._unread: Iterator[Piece | None] | None = self._read(sources, workers)
        self._open: list[Piece] = []

    def is_done(self) -> bool:
        return self._unread is None and not self._queries

    def answers(self) -> Iterator[bytes]:
        """Those that are complete, and have no unanswered query before them."""
        while self._queries and (answer := self._queries[0].answer()) is not None:
            self._queries.popleft()
            yield answer

    def next_piece(self) -> Piece | None:
        """The first one that needs a worker, if there is one yet."""
        self._open = [piece for piece in self._open if piece.outcome is None]
        waiting = next((piece for piece in self._open if not piece.running), None)
        if waiting is not None or self._unread is None:
            return waiting
        try:
            piece = next(self._unread)
        except StopIteration:
            self._unread = None
            return None
        if piece is None or piece.outcome is not None:
            return None
        self._open.append(piece)
        return piece

    def _read(self, sources: Iterable[Stored], workers: int) -> Iterator[Piece | None]:
        """Gives None for as long as enough queries are in hand, and ends at a refusal."""
        for index, source in enumerate(sources):
            self._queries.append(_Query(index, source))
            for piece in self._queries[-1].cut(self._plan, workers):
                yield piece
                if isinstance(piece.outcome, HyphenError):
                    return
            while len(self._queries) >= self._most_queries:
                yield None
