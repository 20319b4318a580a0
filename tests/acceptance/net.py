"""Builds small ONNX models with seeded weights, and samples for their inputs."""

import zlib
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike, NDArray
from onnx import TensorProto, helper, numpy_helper

Array = NDArray[Any]
Samples = dict[str, Array]

COUNT = 300
ML = "ai.onnx.ml"


class Net:
    """A graph under construction, with samples for its inputs."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.rng = np.random.default_rng(zlib.crc32(name.encode()))
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[TensorProto] = []
        self.inputs: list[onnx.ValueInfoProto] = []
        self.samples: Samples = {}

    def input(self, samples: Array, name: str = "x", dtype: DTypeLike = np.float32) -> str:
        """Declares an input with a dynamic batch axis. Integer samples keep their own type."""
        kind = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        self.inputs.append(helper.make_tensor_value_info(name, kind, ["batch", *samples.shape[1:]]))
        self.samples[name] = samples.astype(dtype) if samples.dtype.kind == "f" else samples
        return name

    def const(self, value: ArrayLike, dtype: DTypeLike = np.float32) -> str:
        name = f"w{len(self.weights)}"
        self.weights.append(numpy_helper.from_array(np.asarray(value, dtype), name))
        return name

    def ints(self, *values: int) -> str:
        return self.const(values, np.int64)

    def random(self, *shape: int, scale: float = 1.0) -> str:
        return self.const(self.rng.normal(0, scale, shape))

    def multi(self, kind: str, inputs: Sequence[str], outputs: int, **attributes: Any) -> list[str]:
        name = f"{kind}_{len(self.nodes)}"
        results = [f"{name}_{i}" for i in range(outputs)]
        self.nodes.append(helper.make_node(kind, inputs, results, name, **attributes))
        return results

    def op(self, kind: str, *inputs: str, **attributes: Any) -> str:
        return self.multi(kind, inputs, 1, **attributes)[0]

    def dense(self, x: str, n_in: int, n_out: int, gain: float = 1.4) -> str:
        weights = self.random(n_in, n_out, scale=gain / n_in**0.5)
        return self.op("Gemm", x, weights, self.random(n_out, scale=0.1))

    def mlp(self, x: str, *widths: int, activation: str = "Relu") -> str:
        for n_in, n_out in pairwise(widths[:-1]):
            x = self.op(activation, self.dense(x, n_in, n_out))
        return self.dense(x, *widths[-2:])

    def conv(
        self,
        x: str,
        n_in: int,
        n_out: int,
        kernel: Sequence[int] = (3, 3),
        stride: int = 1,
        gain: float = 1.4,
    ) -> str:
        weights = self.random(n_out, n_in, *kernel, scale=gain / (n_in * np.prod(kernel)) ** 0.5)
        pads = [size // 2 for size in kernel] * 2
        bias = self.random(n_out, scale=0.1)
        return self.op(
            "Conv", x, weights, bias, kernel_shape=kernel, pads=pads, strides=[stride] * len(kernel)
        )

    def relu(self, x: str) -> str:
        return self.op("Relu", x)

    def square(self, x: str) -> str:
        return self.op("Mul", x, x)

    def head(self, x: str, channels: int, classes: int) -> str:
        return self.dense(self.op("Flatten", self.op("GlobalAveragePool", x)), channels, classes)

    def normal(self, *shape: int, count: int = COUNT) -> Array:
        return self.rng.normal(size=(count, *shape))

    def pictures(self, channels: int, *size: int, count: int = COUNT) -> Array:
        """Smooth fields in 0..1."""
        field = self.normal(channels, *size, count=count)
        for axis in range(2, field.ndim):
            field = sum((np.roll(field, shift, axis) for shift in range(1, 4)), field) / 2
        brightness = self.normal(channels, *[1] * len(size), count=count)
        pictures: Array = (1 + np.tanh((field + brightness) / 2)) / 2
        return pictures

    def save(self, path: Path, outputs: Sequence[str]) -> None:
        results = [helper.make_empty_tensor_value_info(name) for name in outputs]
        graph = helper.make_graph(self.nodes, self.name, self.inputs, results, self.weights)
        opsets = [helper.make_opsetid("", 17), helper.make_opsetid(ML, 1)]
        model = onnx.shape_inference.infer_shapes(
            helper.make_model(graph, opset_imports=opsets, ir_version=8)
        )
        for result in model.graph.output:  # ONNX infers little after an ai.onnx.ml node.
            if not result.type.HasField("tensor_type"):
                result.type.CopyFrom(
                    helper.make_tensor_type_proto(TensorProto.FLOAT, ["batch", None])
                )
        onnx.save(model, path)
