"""CIFAR-10's models and test images, and ONNX Runtime's answers on them."""

from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from programs import ROOT, Array

SHARED = ROOT.parent / "shared"
DEMO = ROOT / "testdata" / "resnet20_aespa.onnx"
MEAN = (0.4914, 0.4822, 0.4465)
STD = (0.2023, 0.1994, 0.2010)


def published(depth: int) -> Path:
    """A ResNet with the weights that AutoFHE's authors published."""
    return SHARED / "models" / f"autofhe_resnet{depth}_aespa.onnx"


@cache
def pixels() -> NDArray[np.uint8]:
    return np.asarray(np.load(SHARED / "images" / "cifar_test.npz")["x"], np.uint8)


def normalized(batch: NDArray[np.uint8]) -> Array:
    scaled = (batch / 255 - np.array(MEAN)) / np.array(STD)
    return np.ascontiguousarray(scaled.transpose(0, 3, 1, 2), np.float32)


def images(count: int, first: int = 0) -> Array:
    return normalized(pixels()[first : first + count])


def reference(model: Path, inputs: Array) -> Array:
    session = onnxruntime.InferenceSession(model)
    name = session.get_inputs()[0].name
    return np.array([session.run(None, {name: x[None]})[0].ravel() for x in inputs], np.float32)
