"""From an ONNX model to a plan."""

import os
import pathlib
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypedDict, Unpack

from ._errors import HyphenError, HyphenWarning
from ._plan import Plan
from ._values import Inputs, Path, Stored, sources

_PROGRAM = "from hyphen._programs import hyphenc; raise SystemExit(hyphenc())"


class CompileOptions(TypedDict, total=False):
    """The options of `hyphenc`, by the same names. `None` is the default."""

    calibrate: Inputs | None
    mean: float | Sequence[float] | None
    std: float | Sequence[float] | None
    labels: Sequence[str] | Path | None
    shape: Sequence[int] | None
    relu: Literal["auto", "aespa", "approx"] | None
    margin: float | None
    max_error: float | None
    batch: int | None
    packing: Literal["auto", "hyphen", "hyphen-naive", "multiplexed"] | None
    gap: str | None
    segments: int | None
    objective: Literal["time", "rotations", "bootstraps"] | None
    params: Literal["auto", "paper", "insecure-test"] | None
    target: Literal["cpu", "gpu"] | None
    costs: Path | None
    memory: float | None
    max_keys: int | None
    max_key_size: float | None
    solver_steps: int | None


def compile(model: Stored, **options: Unpack[CompileOptions]) -> Plan:
    """Compiles an ONNX file or its bytes. The compiler's warnings become `HyphenWarning`s."""
    check_names(options)
    with tempfile.TemporaryDirectory() as name:
        folder = pathlib.Path(name)
        output = folder / "plan.bin"
        arguments = [_file(model, folder / "model.onnx"), "-o", str(output)]
        for option, value in options.items():
            if value is not None:
                arguments += _arguments(option, value, folder)
        # A process of its own lets Ctrl-C stop the solver at any point.
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM, *arguments],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if done.returncode:
            message = done.stderr.decode(errors="replace").replace(name + os.sep, "")
            message = message.removeprefix("error: ").split("\nFor more information")[0].strip()
            raise HyphenError(message or f"the compiler ended with status {done.returncode}")
        plan = Plan(output)
    for note in plan._native.notes():
        if note.startswith("warning: "):
            warnings.warn(note.removeprefix("warning: "), HyphenWarning, stacklevel=2)
    return plan


def check_names(options: CompileOptions) -> None:
    if unknown := options.keys() - CompileOptions.__optional_keys__:
        raise TypeError(f"compile() has no option {min(unknown)!r}")


def label_lines(labels: Sequence[str]) -> str:
    if any(len(label.strip().splitlines()) != 1 for label in labels):
        raise HyphenError("each label must be one line of text")
    return "\n".join(labels)


def numbers(values: Any) -> str:
    """One number, or a list, array or tensor of them, as the command line writes it."""
    values = values.tolist() if hasattr(values, "tolist") else values
    return ",".join(map(numbers, values)) if isinstance(values, list | tuple) else str(values)


def _arguments(option: str, value: Any, folder: pathlib.Path) -> Iterator[str]:
    if option == "calibrate":
        if not (samples := sources(value, option)):
            raise HyphenError("`calibrate` holds no samples")
        for name, source in samples:
            yield f"--calibrate={_file(source, folder / f'{name}.npy')}"
    elif option == "labels":
        source = value if isinstance(value, str | os.PathLike) else label_lines(value).encode()
        yield f"--labels={_file(source, folder / 'labels')}"
    else:
        yield f"--{option.replace('_', '-')}={numbers(value)}"


def _file(source: Stored, spare: pathlib.Path) -> str:
    if isinstance(source, bytes):
        spare.write_bytes(source)
        return str(spare)
    # A bare name could be read as an option or a subcommand.
    return os.path.join(os.curdir, source)
