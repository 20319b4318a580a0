"""From a PyTorch model to ONNX, and on to a plan."""

import inspect
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import onnx
import torch
from torch import Tensor, nn

from .. import _compile
from .._plan import Plan
from ._copy import plain_copy

Batch = Tensor | Mapping[str, Tensor]
"""For a model with several inputs, a tensor for each argument of `forward`, by its name."""


def compile(model: nn.Module, samples: Batch, **options: Unpack[_compile.CompileOptions]) -> Plan:
    """Exports and compiles `model`, with `hyphen.compile`'s options.

    The batch `samples` gives the input's shape and, unless `calibrate` does, each layer's range.
    """
    _compile.check_names(options)
    if options.get("calibrate") is None:
        options["calibrate"] = samples
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.onnx")
        export(model, samples, path)
        return _compile.compile(path, **options)


def export(
    model: nn.Module,
    example: Batch,
    path: str | os.PathLike[str],
    *,
    mean: float | Sequence[float] | None = None,
    std: float | Sequence[float] | None = None,
    labels: Sequence[str] | None = None,
) -> None:
    """Writes `model` as ONNX, for one input shaped like those in the batch `example`.

    `mean` and `std` turn pixels, scaled to 0..1, into its input. They go in the file's metadata
    with `labels`, where `hyphenc` finds them.
    """
    scaling = {"hyphen.mean": mean, "hyphen.std": std}
    metadata = {
        name: _compile.numbers(value) for name, value in scaling.items() if value is not None
    }
    if labels is not None:
        metadata["hyphen.labels"] = _compile.label_lines(labels)

    model = plain_copy(model).cpu()
    if isinstance(example, Tensor):
        program = torch.onnx.export(model, (_first(example),), dynamo=True, verbose=False)
    else:
        order = [name for name in inspect.signature(model.forward).parameters if name in example]
        if unknown := example.keys() - order:
            raise TypeError(f"the model's `forward` has no argument {min(unknown)!r}")
        inputs = {name: _first(example[name]) for name in order}
        program = torch.onnx.export(
            model, kwargs=inputs, input_names=order, dynamo=True, verbose=False
        )
    assert program is not None
    proto = program.model_proto
    _drop_stack_traces(proto.graph)
    onnx.helper.set_model_props(proto, metadata)
    with tempfile.TemporaryDirectory(dir=Path(path).parent) as folder:
        whole = Path(folder, "model.onnx")
        onnx.save(proto, whole)
        whole.replace(path)


def _first(batch: Tensor) -> Tensor:
    return batch[:1].detach().cpu().contiguous()


def _drop_stack_traces(graph: onnx.GraphProto) -> None:
    """They hold the paths of the exporting machine."""
    values = [*graph.input, *graph.output, *graph.value_info]
    for part in [graph, *graph.node, *graph.initializer, *values]:
        part.ClearField("metadata_props")
        part.ClearField("doc_string")
