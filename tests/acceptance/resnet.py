"""Writes CIFAR-sized ResNets of any depth, with quadratics or ReLUs and seeded weights."""

from pathlib import Path
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper


class Builder:
    """Collects nodes. An operand is a tensor's name or a constant."""

    def __init__(self, curvature: float | None) -> None:
        self.curvature = curvature
        self.random = np.random.default_rng(110)
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def add(self, operator: str, *operands: ArrayLike, **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self.constant(each) for each in operands]
        result = f"{operator}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [result], result, **attributes))
        return result

    def constant(self, values: ArrayLike) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values, np.float32), name))
        return name

    def convolve(self, x: str, shape: tuple[int, int, int], stride: int, gain: float = 1) -> str:
        outputs, inputs, side = shape
        weights = self.random.normal(size=(outputs, inputs, side, side)) / (side * inputs**0.5)
        return self.add("Conv", x, gain * weights, strides=[stride] * 2, pads=[side // 2] * 4)

    def activate(self, x: str, channels: int) -> str:
        """Its slope at zero, just under 1, offsets what each residual branch adds."""
        if self.curvature is None:
            return self.add("Relu", x)
        curvature = self.curvature * self.random.uniform(0.7, 1, (channels, 1, 1))
        curvature *= self.random.choice([-1, 1], curvature.shape)
        return self.add("Mul", self.add("Add", self.add("Mul", x, curvature), 0.93), x)


def write_resnet(depth: int, path: Path, relu: bool = False, side: int = 32) -> Path:
    """`depth` is 6n + 2, for n blocks in each of three stages."""
    blocks = (depth - 2) // 6
    # A deep network with strongly curved activations would explode.
    net = Builder(curvature=None if relu else 0.08 / blocks**0.35)
    x, channels = net.activate(net.convolve("image", (16, 3, 3), 1), 16), 16
    for width in sorted([16, 32, 64] * blocks):
        stride = width // channels
        inner = net.activate(net.convolve(x, (width, channels, 3), stride), width)
        branch = net.convolve(inner, (width, width, 3), 1, gain=0.42)
        shortcut = x if stride == 1 else net.convolve(x, (width, channels, 1), stride)
        x, channels = net.activate(net.add("Add", branch, shortcut), width), width
    features = net.add("Flatten", net.add("GlobalAveragePool", x))
    logits = net.add("MatMul", features, net.random.normal(0, 0.3, (channels, 10)))
    ports = [
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, dims)]
        for name, dims in [("image", [1, 3, side, side]), (logits, [1, 10])]
    ]
    graph = helper.make_graph(net.nodes, f"resnet{depth}", ports[0], ports[1], net.constants)
    opset = helper.make_opsetid("", 17)
    onnx.save(helper.make_model(graph, opset_imports=[opset], ir_version=8), path)
    return path
