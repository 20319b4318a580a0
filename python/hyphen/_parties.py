"""The client, which holds the data and the secret key, and the server, which holds the weights."""

import pathlib
import warnings
from dataclasses import dataclass

from . import _native
from ._errors import HyphenWarning
from ._native import SecretKey
from ._plan import Plan, warn_if_insecure
from ._values import Inputs, Path, Result, Stored, gib_as_bytes, sources


@dataclass(frozen=True, repr=False)
class Keys:
    """A key set. Only `evaluation` goes to the server."""

    secret: SecretKey
    public: Stored
    """It encrypts, and cannot decrypt."""
    evaluation: Stored

    def __repr__(self) -> str:
        return f"<hyphen.Keys with {self.secret!r}>"


class Client:
    """The client's steps, from a client file or a plan file, or the bytes of either.

    It works out the security level for itself, and refuses under 128 bits without `allow_insecure`.
    `max_key_size` is the most that `keygen` may make, in GiB. The default is 8.
    """

    def __init__(
        self, source: Stored, *, allow_insecure: bool = False, max_key_size: float | None = None
    ) -> None:
        self._native = _native.Client(
            source, allow_insecure, gib_as_bytes(max_key_size, "max_key_size")
        )
        warn_if_insecure(self._native.is_insecure())

    def keygen(self, folder: Path | None = None, *, force: bool = False) -> Keys:
        """Makes a key set in memory, or streams it into `folder` as `hyphen-run keygen` does.

        A secret key in that folder is replaced only with `force`.
        """
        if folder is None:
            return Keys(*self._native.keygen())
        secret = self._native.keygen_into(folder, force)
        return Keys(secret, pathlib.Path(folder, "public.key"), pathlib.Path(folder, "eval.keys"))

    def encrypt(self, inputs: Inputs, key: SecretKey | Stored) -> bytes:
        """One query for all the samples, under the secret key or the public one.

        A sample that cannot be encrypted is warned of, and keeps its place in the results.
        """
        query, messages = self._native.encrypt(sources(inputs, "inputs"), key)
        for message in messages:
            warnings.warn(message, HyphenWarning, stacklevel=2)
        return query

    def decrypt(self, answer: Stored, key: SecretKey | Stored) -> list[Result]:
        """One result for each sample of the query. Never send these back to the server."""
        secret = key if isinstance(key, SecretKey) else self._native.load_secret(key)
        return [Result(row) for row in self._native.decrypt(answer, secret)]


class Server:
    """A plan with one client's evaluation keys, and its weights encoded, ready for many queries.

    `memory` is a budget in GiB. By default there is one thread for each core.
    """

    def __init__(
        self,
        plan: Plan,
        keys: Stored,
        *,
        memory: float | None = None,
        threads: int | None = None,
        gpu: bool = False,
    ) -> None:
        self._native = _native.Server(plan._native, keys, gib_as_bytes(memory), threads, gpu)

    def evaluate(self, query: Stored) -> bytes:
        """The encrypted answer."""
        return self._native.evaluate(query)
