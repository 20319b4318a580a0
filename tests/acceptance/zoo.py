"""Models from other people's exporters, each with inputs of the kind that it was trained on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from cifar import MEAN, SHARED, STD, pixels
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from programs import Array

Source = Callable[[range], Array]
"""Gives the inputs with these numbers."""

TEST = range(500)
CALIBRATION = range(700, 1000)
IMAGENET_MEAN = (0.485, 0.456, 0.406)
IMAGENET_STD = (0.229, 0.224, 0.225)


@dataclass(frozen=True)
class Model:
    file: str
    source: Source
    dims: tuple[int, ...]
    """The shape of one input."""
    options: str = ""

    @property
    def path(self) -> Path:
        return SHARED / "models" / f"{self.file}.onnx"

    def inputs(self, numbers: range) -> Array:
        return self.source(numbers).reshape(len(numbers), *self.dims)

    def reference(self, inputs: Array) -> Array:
        """The first output of the original model, one row for each input."""
        graph = onnx.load(self.path)
        if graph.opset_import[0].version < 7:
            return run_legacy(graph, inputs)
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 3
        session = onnxruntime.InferenceSession(self.path, options)
        port = session.get_inputs()[0]
        batch = inputs.astype(np.float64 if port.type == "tensor(double)" else np.float32)
        rows = [session.run(None, {port.name: x[None]})[0].ravel() for x in batch]
        return np.array(rows, np.float32)


def run_legacy(model: onnx.ModelProto, inputs: Array) -> Array:
    """ONNX Runtime refuses opset 6. Opset 7 differs here only in dropping two attributes."""
    model.opset_import[0].version = 7
    for node in model.graph.node:
        for attribute in [a for a in node.attribute if a.name in ("broadcast", "is_test")]:
            node.attribute.remove(attribute)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    port = session.get_inputs()[0]
    size = port.shape[0]
    rows = []
    for first in range(0, len(inputs), size):
        batch = np.resize(inputs[first : first + size], (size, *inputs.shape[1:]))
        rows.append(session.run(None, {port.name: batch})[0])
    return np.concatenate(rows)[: len(inputs)].astype(np.float32)


def cifar(mean: tuple[float, ...], std: tuple[float, ...], channels_last: bool = False) -> Source:
    def source(numbers: range) -> Array:
        scaled = (pixels()[numbers] / 255 - np.array(mean)) / np.array(std)
        ordered = scaled if channels_last else scaled.transpose(0, 3, 1, 2)
        return np.ascontiguousarray(ordered, np.float32)

    return source


@cache
def digits() -> NDArray[np.uint8]:
    return np.asarray(np.load(SHARED / "images" / "mnist_test.npz")["x"], np.uint8)


def mnist(mean: float = 0, std: float = 1, side: int = 28) -> Source:
    def source(numbers: range) -> Array:
        pictures = [Image.fromarray(digit) for digit in digits()[numbers]]
        resized = np.array([p.resize((side, side), Image.Resampling.BILINEAR) for p in pictures])
        return np.asarray((resized / 255 - mean) / std, np.float32)

    return source


def features(numbers: range) -> Array:
    return np.array(
        [np.random.default_rng(number).normal(size=12) for number in numbers], np.float32
    )


def text_line(number: int) -> Array:
    """Dark letters on a light ground, upside down if the number is odd."""
    rng = np.random.default_rng(number)
    picture = Image.new("RGB", (192, 48), tuple(rng.integers(170, 256, 3).tolist()))
    text = "".join(rng.choice(list("abcdefghijklmnopqrstuvwxyzaeet  ABCRT"), rng.integers(6, 14)))
    font = ImageFont.load_default(int(rng.integers(22, 36)))
    corner = (int(rng.integers(10)), int(rng.integers(8)))
    ImageDraw.Draw(picture).text(corner, text, tuple(rng.integers(0, 90, 3).tolist()), font)
    values = np.asarray(picture.rotate(180 * (number % 2)), np.float32).transpose(2, 0, 1)
    return np.asarray(values / 127.5 - 1, np.float32)


def text_lines(numbers: range) -> Array:
    return np.array([text_line(number) for number in numbers], np.float32)


PHOTO = (3, 32, 32)
DIGIT = (1, 28, 28)
RELU_RESNET = Model("autofhe_resnet20_relu", cifar(MEAN, STD), PHOTO)
ACE_RESNET = Model("zoo/ace_resnet20_cifar10_pre", cifar(IMAGENET_MEAN, IMAGENET_STD), PHOTO)
SQUARE_MODELS = [
    Model("zoo/heman_cryptonets_square", mnist(side=32), (1, 32, 32)),
    Model("zoo/heman_lenet5_square", mnist(side=32), (1, 32, 32)),
]
SMALL_MODELS = [
    Model("zoo/cntk_mnist8", mnist(std=1 / 255), DIGIT),
    Model("zoo/heman_lenet5_relu", mnist(side=32), (1, 32, 32)),
    Model("zoo/keras_mnist_cnn", mnist(), (28, 28)),
    Model("zoo/pytorch03_mnist_cnn", mnist(0.1307, 0.3081), DIGIT),
    Model("zoo/skl2onnx_mlp", features, (12,)),
    Model("zoo/vnn_eran_sigmoid_6x200", mnist(), DIGIT),
    Model("zoo/vnn_tf2onnx_cifar10_small_nhwc", cifar((0,), (1,), channels_last=True), (32, 32, 3)),
]
LARGE_MODELS = [
    ACE_RESNET,
    Model("zoo/ace_squeezenet_cifar10", cifar(IMAGENET_MEAN, IMAGENET_STD), PHOTO),
    Model("zoo/paddle_ocr_cls", text_lines, (3, 48, 192), "--shape 1,3,48,192"),
]
