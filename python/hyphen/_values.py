"""Inputs on their way in, and results on their way out."""

import io
import math
import os
import zipfile
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import RejectedInput

if TYPE_CHECKING:
    from ._native import Row

Path: TypeAlias = str | os.PathLike[str]
Stored: TypeAlias = bytes | Path
"""A file's bytes, or its path."""
_Source: TypeAlias = ArrayLike | Path | Mapping[str, ArrayLike]
Inputs: TypeAlias = _Source | Sequence[_Source]
"""An array, a tensor, a file or a folder, or a list of those. For a model with several inputs,
a mapping from each one's name to its array."""


class Result:
    """The answer for one input. If there is none, reading it raises `RejectedInput`."""

    def __init__(self, row: "Row") -> None:
        self._row = row

    @property
    def name(self) -> str:
        """The input's file, or its place in an array."""
        return self._row["name"]

    @property
    def error(self) -> str | None:
        """Why the input has no answer."""
        return self._row["error"]

    @property
    def top(self) -> int:
        """The predicted class."""
        return self._answered()["top"]

    @property
    def label(self) -> str | None:
        """Its name, if the plan has labels."""
        return self._answered()["label"]

    @property
    def output(self) -> NDArray[np.float32]:
        """All outputs end to end, flat, as in a row of `hyphen-run --output`."""
        return np.concatenate(list(self.outputs.values()))

    @property
    def outputs(self) -> dict[str, NDArray[np.float32]]:
        """Each output by its name, flat."""
        return {name: np.array(values, np.float32) for name, values in self._answered()["outputs"]}

    def __repr__(self) -> str:
        answer = f"error={self.error!r}" if self.error else f"top={self.top}, label={self.label!r}"
        return f"Result(name={self.name!r}, {answer})"

    def _answered(self) -> "Row":
        if self.error is not None:
            raise RejectedInput(f"{self.name!r}: {self.error}")
        return self._row


def sources(inputs: Inputs, name: str) -> list[tuple[str, Stored]]:
    """Each array as the bytes of a `.npy` file, so that one reader serves Python and the shell."""
    if isinstance(inputs, list | tuple):
        return [_source(each, f"{name}[{index}]") for index, each in enumerate(inputs)]
    return [_source(inputs, name)]


def _source(value: Any, name: str) -> tuple[str, Stored]:
    if isinstance(value, str | os.PathLike):
        return str(value), value
    if isinstance(value, bytes):
        return name, value
    if isinstance(value, Mapping):
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for key, part in value.items():
                archive.writestr(f"{key}.npy", _npy(part, f"{name}[{key!r}]"))
        return name, packed.getvalue()
    return name, _npy(value, name)


def _npy(value: Any, name: str) -> bytes:
    if hasattr(value, "detach"):  # A PyTorch tensor, which may need a gradient or be on a GPU.
        value = value.detach().cpu()
        value = value.float() if value.is_floating_point() else value
    array = np.asarray(value)
    if array.ndim == 0 or array.dtype.hasobject:
        raise TypeError(f"{name} must be an array or a path, not {type(value).__name__}")
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def gib_as_bytes(gib: float | None, name: str = "memory") -> int | None:
    if gib is not None and not 0 < gib < math.inf:
        raise ValueError(f"{name} is in GiB and must be above 0, not {gib}")
    return None if gib is None else int(gib * 2**30)
