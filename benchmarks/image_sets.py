"""MNIST's and CIFAR-10's test sets as the models take them, and ONNX Runtime's classes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime
from measurements import CIFAR_MEAN, CIFAR_STD
from numpy.typing import NDArray

Array = NDArray[np.float32]
Classes = NDArray[np.int64]


@dataclass(frozen=True)
class ImageSet:
    inputs: Array
    labels: Classes


def mnist(shared: Path, padding: int = 0) -> ImageSet:
    stored = np.load(shared / "images/mnist_test.npz")
    pixels = stored["x"].reshape(-1, 1, 28, 28).astype(np.float32) / 255
    return ImageSet(np.pad(pixels, [(0, 0), (0, 0), (padding,) * 2, (padding,) * 2]), stored["y"])


def cifar(shared: Path) -> ImageSet:
    stored = np.load(shared / "images/cifar_test.npz")
    mean, std = np.array([CIFAR_MEAN, CIFAR_STD], np.float32)
    pixels = (stored["x"].astype(np.float32) / 255 - mean) / std
    return ImageSet(np.ascontiguousarray(pixels.transpose(0, 3, 1, 2)), stored["y"])


def classes(model: Path, inputs: Array) -> Classes:
    session = onnxruntime.InferenceSession(model)
    (port,) = session.get_inputs()
    fixed = port.shape[0] if isinstance(port.shape[0], int) else 1
    outputs = [session.run(None, {port.name: np.stack([x] * fixed)})[0][0] for x in inputs]
    return np.asarray(np.argmax(outputs, axis=1), np.int64)
