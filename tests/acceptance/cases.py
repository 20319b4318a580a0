"""Small models whose sizes and types are unlike a picture classifier's. Each stands for a kind.

`CASES[name](path)` writes the model to `path`, and returns samples for its input, stacked along
the first axis. Weights are random unless a case says otherwise.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from net import COUNT, ML, Array, Net, Samples
from numpy.typing import DTypeLike
from onnx import TensorProto

CASES: dict[str, Callable[[Path], Samples]] = {}

Builder = Callable[..., "str | list[str]"]


def register(name: str, builder: Builder, **options: Any) -> None:
    def write(path: Path) -> Samples:
        net = Net(name)
        outputs = builder(net, **options)
        net.save(path, [outputs] if isinstance(outputs, str) else outputs)
        return net.samples

    CASES[name] = write


def case(builder: Builder) -> Builder:
    register(builder.__name__, builder)
    return builder


def applicants(n: Net, largest: float) -> tuple[str, Array, Array]:
    """Eight raw columns: two amounts set by `largest`, a score near 700, and so on down to a rate of 0.01."""
    mean = np.array([largest, largest / 20, 700, 40, 3, 0.5, 0.2, 0.01])
    return n.input(mean + n.normal(8) * mean / 4), mean, mean / 4


def credit(n: Net, largest: float) -> str:
    x, mean, deviation = applicants(n, largest)
    x = n.op("Scaler", x, domain=ML, offset=mean.tolist(), scale=(1 / deviation).tolist())
    return n.op("Sigmoid", n.dense(n.square(n.dense(x, 8, 16, gain=0.7)), 16, 1))


register("credit_raw", credit, largest=1e5)


def sklearn_cancer(path: Path) -> Samples:
    """StandardScaler and an MLP on scikit-learn's breast cancer data. Needs scikit-learn and skl2onnx."""
    from skl2onnx import to_onnx
    from sklearn import datasets, neural_network, pipeline, preprocessing

    rows, labels = datasets.load_breast_cancer(return_X_y=True)
    order = np.random.default_rng(0).permutation(len(rows))
    rows, labels = rows[order].astype(np.float32), labels[order]
    mlp = neural_network.MLPClassifier((32,), max_iter=300, random_state=0)
    onnx.save(
        to_onnx(
            pipeline.make_pipeline(preprocessing.StandardScaler(), mlp).fit(rows, labels), rows[:1]
        ),
        path,
    )
    return {"X": rows}


CASES["sklearn_cancer"] = sklearn_cancer


@case
def dead_layer(n: Net) -> str:
    """Weight decay has left one branch with subnormal weights."""
    x = n.input(n.normal(8))
    dead = n.relu(n.op("Gemm", x, n.random(8, 8, scale=1e-40), n.random(8, scale=1e-41)))
    return n.dense(n.op("Add", dead, n.relu(n.dense(x, 8, 8))), 8, 3)


def wide_filter(n: Net, channels: int) -> str:
    """Large maps that bootstrap, as in image-to-image models."""
    x = n.relu(n.conv(n.input(n.pictures(1, 224, 224, count=12)), 1, channels))
    for _ in range(2):
        x = n.relu(n.conv(x, channels, channels, (1, 1)))
    return n.conv(x, channels, 1, (1, 1))


register("wide_filter", wide_filter, channels=16)


@case
def uint8_model(n: Net) -> str:
    """The model takes raw bytes and scales them itself."""
    x = n.input((255 * n.pictures(3, 16, 16)).astype(np.uint8), dtype=np.uint8)
    x = n.op("Div", n.op("Cast", x, to=TensorProto.FLOAT), n.const(255))
    return n.head(n.square(n.conv(x, 3, 8)), 8, 5)


def genotypes(n: Net, dtype: DTypeLike) -> str:
    x = n.input(
        n.rng.binomial(2, n.rng.uniform(0.05, 0.5, 400), (COUNT, 400)).astype(dtype), dtype=dtype
    )
    return n.op("Softmax", n.dense(n.op("Cast", x, to=TensorProto.FLOAT), 400, 5))


register("genotypes_int8", genotypes, dtype=np.int8)


@case
def fingerprints(n: Net) -> str:
    return n.mlp(n.input(n.rng.random((COUNT, 1024)) < 0.03), 1024, 32, 1)


@case
def raw_audio(n: Net) -> str:
    """One second of 16-bit sound, of very different loudness."""
    sound = n.normal(1, 16000, count=100) * 10 ** n.rng.uniform(2, 3.8, (100, 1, 1))
    x = n.op("Div", n.input(sound.astype(np.int16)), n.const(32768))
    x = n.op(
        "AveragePool", n.relu(n.conv(x, 1, 8, (81,), 16, gain=10)), kernel_shape=[4], strides=[4]
    )
    return n.head(n.relu(n.conv(x, 8, 16, (3,))), 16, 10)


@case
def large_offset(n: Net) -> str:
    """One output tensor holds a price near 500,000 and a rate near 0.05."""
    y = n.dense(n.square(n.dense(n.input(n.normal(12)), 12, 16, gain=0.7)), 16, 2)
    return n.op("Add", n.op("Mul", y, n.const([5e4, 0.01])), n.const([5e5, 0.05]))


def age(n: Net, widths: Sequence[int]) -> str:
    levels = np.clip(n.rng.uniform(0.1, 0.9, widths[0]) + n.normal(widths[0]) * 0.05, 0, 1)
    return n.op("Add", n.op("Mul", n.mlp(n.input(levels), *widths), n.const(200)), n.const(50))


register("age_relu", age, widths=(353, 64, 16, 1))


@case
def binary_sigmoid(n: Net) -> str:
    return n.op("Sigmoid", n.mlp(n.input(n.normal(20)), 20, 32, 16, 1))


@case
def needs_many_bits(n: Net) -> str:
    """Doubles that differ from 1 by 1e-12. The answer is that difference, magnified."""
    x = n.input(1 + n.normal(8) * 1e-12, dtype=np.float64)
    return n.op("Mul", n.op("Sub", x, n.const(1, np.float64)), n.const(1e12, np.float64))


@case
def autoencoder_score(n: Net) -> str:
    """The last 20 rows are anomalies: one column is 6 to 25 deviations out."""
    rows = n.normal(30)
    rows[np.arange(-20, 0), np.arange(20)] = np.arange(6, 26)
    x = n.input(rows)
    return n.op("ReduceMean", n.square(n.op("Sub", n.mlp(x, 30, 16, 8, 16, 30), x)), axes=[1])


@case
def raw_channels(n: Net) -> str:
    """Elevation, reflectance and temperature as an image's channels, standardised by the model."""
    mean, deviation = (np.reshape(x, (3, 1, 1)) for x in ([2000, 0.003, 290], [900, 0.002, 4]))
    x = n.input(mean + deviation * (4 * n.pictures(3, 16, 16) - 2))
    x = n.op("Div", n.op("Sub", x, n.const(mean)), n.const(deviation))
    return n.head(n.square(n.conv(n.square(n.conv(x, 3, 8)), 8, 8, gain=0.5)), 8, 4)


@case
def raw_series(n: Net) -> str:
    """Timestamps beside rates, on two axes that the model flattens before it standardises."""
    mean, deviation = (
        np.array([1.7e9, 0.02, 300, 0, -40, 1e-6]),
        np.array([1e6, 0.005, 9, 1, 2, 1e-7]),
    )
    x = n.op("Flatten", n.input((mean + deviation * n.normal(6)).reshape(-1, 2, 3)))
    return n.mlp(n.op("Div", n.op("Sub", x, n.const(mean)), n.const(deviation)), 6, 16, 2)


@case
def positive_outputs(n: Net) -> str:
    """A last ReLU on an amount near a million and a share near a thousandth."""
    y = n.op("Add", n.dense(n.input(n.normal(10)), 10, 2), n.const(1))
    return n.relu(n.op("Mul", y, n.const([1e6, 1e-3])))
