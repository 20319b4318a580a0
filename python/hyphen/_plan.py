"""A compiled plan."""

import html
import json
import warnings
from typing import Any

from . import _native
from ._errors import HyphenWarning
from ._values import Inputs, Path, Result, Stored, sources


class Plan:
    """What a server runs, from a plan file or its bytes. It holds the weights.

    `print` gives the table of `hyphenc inspect`, and a notebook shows its HTML report.
    """

    def __init__(self, source: Stored) -> None:
        self._native = _native.Plan(source)
        warn_if_insecure(self._native.is_insecure())

    def save(self, path: Path) -> None:
        """Writes the plan file, whole or not at all."""
        self._native.save(path)

    def to_bytes(self) -> bytes:
        """The plan file's bytes."""
        return self._native.to_bytes()

    def client_file(self) -> bytes:
        """What a `Client` needs, without the weights."""
        return self._native.client_file()

    def inspect(self) -> dict[str, Any]:
        """The object of `hyphenc inspect --json`."""
        return dict(json.loads(self._native.json()))

    def html(self) -> str:
        """The page of `hyphenc inspect --html`."""
        return self._native.html()

    def simulate(self, inputs: Inputs, *, noise: bool = False) -> list[Result]:
        """Runs the plan's instructions with no encryption, for one result for each sample.

        With `noise`, each instruction adds as much noise as it would under encryption.
        """
        rows, notes = self._native.simulate(sources(inputs, "inputs"), noise)
        for note in notes:
            warnings.warn(note, HyphenWarning, stacklevel=2)
        return [Result(row) for row in rows]

    def __str__(self) -> str:
        return self._native.table()

    def __repr__(self) -> str:
        totals = self.inspect()["totals"]
        return f"<hyphen.Plan: {totals['rotations']} rotations, {totals['bootstraps']} bootstraps>"

    def __reduce__(self) -> tuple[type["Plan"], tuple[bytes]]:
        return Plan, (self.to_bytes(),)

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles out of the notebook.
        style = "width:100%;height:640px;border:0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.html())}"></iframe>'


def warn_if_insecure(insecure: bool) -> None:
    if insecure:
        message = "the plan has insecure test parameters, which protect nothing"
        warnings.warn(message, HyphenWarning, stacklevel=3)
