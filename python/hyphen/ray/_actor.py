"""What runs on the cluster, and how the plan and the keys reach it."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import ray

from .. import _native
from .._errors import DeviceFailure, HyphenError
from .._values import Stored

PIECE_BYTES = 64 << 20
"""The most that is sent at once. A `ray://` client cannot send an object of 2 GiB."""


def put(source: Stored) -> list[Any]:
    """Puts bytes or a file into Ray's object store, piece by piece."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb") as file:
            return [ray.put(piece) for piece in iter(partial(file.read, PIECE_BYTES), b"")]
    except OSError as error:
        raise HyphenError(str(error)) from None


class Actor:
    """A server. Whatever one of its methods raises gets it replaced."""

    def load(
        self, plan: list[Any], keys: list[Any], memory: int | None, threads: int, gpu: bool
    ) -> None:
        loaded = _native.Plan(b"".join(ray.get(plan)))
        pieces: Iterator[Any] = (ray.get(piece) for piece in keys)
        self._server = _native.Server.fetching(
            loaded, lambda: next(pieces, b""), memory, threads, gpu
        )

    def ping(self) -> None:
        """Shows that it is still alive."""

    def evaluate(self, query: bytes) -> bytes | HyphenError:
        """The answer, or a refusal that any other worker would give too."""
        try:
            return self._server.evaluate(query)
        except DeviceFailure:
            raise
        except HyphenError as error:
            return error
