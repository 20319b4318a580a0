"""The client of `hyphen-run serve`."""

import os
import warnings

from . import _native
from ._errors import HyphenWarning
from ._plan import warn_if_insecure
from ._values import Inputs, Path, Result, gib_as_bytes, sources


class Remote:
    """A model behind `hyphen-run serve`, used as `hyphen-run query` uses it.

    `keys` is a folder, in which keys are made if there are none. `model` may be left out if the
    server has only one. Give the `token` itself, or a `token_file`. With `ca_cert`, only the
    certificates in that PEM file are trusted. `max_key_size` is in GiB, and the default is 8.
    """

    def __init__(
        self,
        url: str,
        keys: Path,
        *,
        model: str | None = None,
        token: str | None = None,
        token_file: Path | None = None,
        ca_cert: Path | None = None,
        allow_insecure: bool = False,
        max_key_size: float | None = None,
    ) -> None:
        if token is not None and token_file is not None:
            raise ValueError("give token or token_file, not both")
        settings: _native.RemoteSettings = {
            "url": url,
            "keys": os.path.abspath(keys),
            "model": model,
            "token": token,
            "token_file": token_file,
            "ca_cert": None if ca_cert is None else os.path.abspath(ca_cert),
            "allow_insecure": allow_insecure,
            "max_key_size": gib_as_bytes(max_key_size, "max_key_size"),
        }
        self._native = _native.Remote(settings)

    def query(self, inputs: Inputs, *, quiet: bool = False) -> list[Result]:
        """One result for each sample. Let nothing that you send the server depend on these.

        Keys are made and uploaded only if they must be. Unless `quiet`, their size and the
        progress go to standard error. Ctrl-C cancels the job on the server too.
        """
        rows, notes, is_insecure = self._native.query(sources(inputs, "inputs"), quiet)
        warn_if_insecure(is_insecure)
        for note in notes:
            warnings.warn(note, HyphenWarning, stacklevel=2)
        return [Result(row) for row in rows]
