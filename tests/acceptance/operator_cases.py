"""Small models with operators beyond a picture classifier's. They join `cases.CASES`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from cases import case, register
from net import ML, Net


def unet(n: Net, up: Callable[[Net, str], str]) -> str:
    skip = n.relu(n.conv(n.input(n.pictures(1, 16, 16)), 1, 4))
    low = n.relu(n.conv(n.op("AveragePool", skip, kernel_shape=[2, 2], strides=[2, 2]), 4, 4))
    return n.op("Sigmoid", n.conv(n.op("Concat", up(n, low), skip, axis=1), 8, 1))


def up_transposed(n: Net, x: str) -> str:
    return n.op("ConvTranspose", x, n.random(4, 4, 2, 2, scale=0.5), strides=[2, 2])


def up_resized(n: Net, x: str, mode: str) -> str:
    return n.op("Resize", x, "", n.const([1, 1, 2, 2]), mode=mode)


register("unet_conv_transpose", unet, up=up_transposed)
register("unet_nearest", unet, up=partial(up_resized, mode="nearest"))


@case
def volume_3d(n: Net) -> str:
    return n.head(n.relu(n.conv(n.input(n.pictures(1, 8, 8, 8)), 1, 4, (3, 3, 3))), 4, 2)


@case
def layer_norm(n: Net) -> str:
    x = n.op(
        "LayerNormalization",
        n.dense(n.input(n.normal(16)), 16, 32),
        n.const(np.ones(32)),
        n.const(np.zeros(32)),
    )
    return n.dense(n.relu(x), 32, 4)


def activated(n: Net, kind: str) -> str:
    return n.mlp(n.input(n.normal(16)), 16, 32, 4, activation=kind)


register("elu", activated, kind="Elu")


@case
def siamese(n: Net) -> str:
    weights = n.random(32, 8, scale=0.2)
    a, b = (n.square(n.op("MatMul", n.input(n.normal(32), name), weights)) for name in "ab")
    return n.op("ReduceSum", n.square(n.op("Sub", a, b)), n.ints(1))


@case
def unit_embedding(n: Net) -> str:
    y = n.dense(n.square(n.dense(n.input(n.normal(64)), 64, 32)), 32, 16)
    return n.op("Div", y, n.op("Clip", n.op("ReduceL2", y, axes=[1]), n.const(1e-12)))


@case
def labels_from_one(n: Net) -> str:
    best = n.op("ArgMax", n.dense(n.input(n.normal(10)), 10, 3), axis=1, keepdims=0)
    return n.op("Gather", n.ints(1, 2, 3), best)


@case
def sklearn_logistic(n: Net) -> list[str]:
    weights = n.rng.normal(size=30).tolist()
    options = {
        "classlabels_ints": [0, 1, 2],
        "intercepts": [0.1, 0.0, -0.1],
        "post_transform": "SOFTMAX",
    }
    label, scores = n.multi(
        "LinearClassifier", [n.input(n.normal(10))], 2, domain=ML, coefficients=weights, **options
    )
    return [label, n.op("Normalizer", scores, domain=ML, norm="L1")]


@case
def quantised_weights(n: Net) -> str:
    """Only the weights are 8-bit, so nothing encrypted is rounded."""
    weights = n.op(
        "DequantizeLinear", n.const(n.rng.integers(-127, 128, (16, 4)), np.int8), n.const(0.01)
    )
    return n.op("MatMul", n.input(n.normal(16)), weights)


def up_shuffled(n: Net, x: str) -> str:
    return n.op("DepthToSpace", n.conv(x, 4, 16), blocksize=2, mode="CRD")


register("unet_linear", unet, up=partial(up_resized, mode="linear"))
register("unet_cubic", unet, up=partial(up_resized, mode="cubic"))
register("unet_shuffle", unet, up=up_shuffled)


@case
def unet_3d(n: Net) -> str:
    skip = n.square(n.conv(n.input(n.pictures(1, 8, 8, 8)), 1, 4, (3, 3, 3), gain=0.7))
    low = n.op("MaxPool", skip, kernel_shape=[2, 2, 2], strides=[2, 2, 2])
    up = n.op("ConvTranspose", low, n.random(4, 4, 2, 2, 2, scale=0.5), strides=[2, 2, 2])
    return n.conv(n.op("Concat", up, skip, axis=1), 8, 1, (1, 1, 1))


@case
def style_transfer(n: Net) -> str:
    x = n.op("Pad", n.input(n.pictures(3, 16, 16)), n.ints(0, 0, 1, 1, 0, 0, 1, 1), mode="reflect")
    x = n.op("Conv", x, n.random(4, 3, 3, 3, scale=0.3), strides=[2, 2])
    x = n.op("InstanceNormalization", x, n.random(4), n.random(4, scale=0.1))
    return n.op("Tanh", n.conv(up_resized(n, n.square(x), "nearest"), 4, 3, gain=0.3))


@case
def attention_pooling(n: Net) -> str:
    items = n.op("MatMul", n.input(n.normal(12, 6)), n.random(6, 8, scale=0.5))
    shares = n.op("Softmax", n.op("MatMul", items, n.random(8, 1)), axis=1)
    return n.dense(n.op("ReduceSum", n.op("Mul", items, shares), n.ints(1), keepdims=0), 8, 3)


@case
def ratio(n: Net) -> str:
    x = n.input(n.normal(12))
    divisor = n.op("Add", n.op("Softplus", n.dense(x, 12, 8)), n.const(0.5))
    return n.dense(n.op("Div", n.dense(x, 12, 8), divisor), 8, 2)


@case
def picture_and_record(n: Net) -> str:
    seen = n.head(n.square(n.conv(n.input(n.pictures(3, 8, 8), "scan"), 3, 4)), 4, 4)
    record = n.input(n.normal(3) * [10, 1e4, 0.01] + [50, 4e4, 0.1], "record")
    record = n.op("Scaler", record, domain=ML, offset=[50.0, 4e4, 0.1], scale=[0.1, 1e-4, 100.0])
    return n.dense(n.square(n.op("Concat", seen, record, axis=1)), 7, 2)


@case
def cosine_match(n: Net) -> list[str]:
    weights = n.random(32, 8, scale=0.2)
    a, b = (n.op("MatMul", n.input(n.normal(32), name), weights) for name in "ab")
    a, b = (n.op("LpNormalization", side) for side in (a, b))
    cosine = n.op("ReduceSum", n.op("Mul", a, b), n.ints(1))
    return [cosine, n.op("Greater", cosine, n.const(0.1))]
