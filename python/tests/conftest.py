"""Tests of the installed wheel. `.ci/run test_python` builds it, installs it and runs them."""

from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import numpy_helper

import hyphen

SMALL_MODEL = """
<ir_version: 8, opset_import: ["" : 17]>
small (float[1,2,8,8] x) => (float[1,4] logits) {
    convolved = Conv(x, filters)
    squared = Mul(convolved, convolved)
    flat = Flatten(squared)
    logits = MatMul(flat, weights)
}"""

SHRINKING_MODEL = """
<ir_version: 8, opset_import: ["" : 17]>
shrinking (float[1,8,32,32] x) => (float[1,4,12,12] y) {
    a = Conv<strides = [2, 2]>(x, first)
    b = Mul(a, a)
    c = Conv(b, second)
    d = Mul(c, c)
    y = Conv(d, third)
}"""


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def model():
    random = np.random.default_rng(0)
    proto = onnx.parser.parse_model(SMALL_MODEL)
    for name, shape in [("filters", (3, 2, 3, 3)), ("weights", (108, 4))]:
        values = random.normal(0, 0.2, shape).astype(np.float32)
        proto.graph.initializer.append(numpy_helper.from_array(values, name))
    return proto.SerializeToString()


@pytest.fixture(scope="session")
def samples():
    return np.random.default_rng(1).normal(size=(64, 2, 8, 8)).astype(np.float32)


@pytest.fixture(scope="session")
def expected(model, samples):
    session = onnxruntime.InferenceSession(model)
    return np.concatenate([session.run(None, {"x": sample[None]})[0] for sample in samples])


@pytest.fixture(scope="session")
def plan(model, samples):
    return hyphen.compile(model, calibrate=samples, labels=["a", "b", "<script>", "d"])


@pytest.fixture(scope="session")
def client(plan):
    return hyphen.Client(plan.client_file())


@pytest.fixture(scope="session")
def keys(client):
    return client.keygen()


@pytest.fixture(scope="session")
def server(plan, keys):
    return hyphen.Server(plan, keys.evaluation)


@pytest.fixture(scope="session")
def ringed():
    """A plan whose tensors shrink into a smaller ring, with an input and its output."""
    random = np.random.default_rng(2)
    proto = onnx.parser.parse_model(SHRINKING_MODEL)
    for name, shape in [("first", (4, 8, 2, 2)), ("second", (4, 4, 3, 3)), ("third", (4, 4, 3, 3))]:
        values = random.normal(0, 0.1, shape).astype(np.float32)
        proto.graph.initializer.append(numpy_helper.from_array(values, name))
    model, inputs = proto.SerializeToString(), random.normal(size=(32, 8, 32, 32)).astype("f")
    plan = hyphen.compile(model, calibrate=inputs, max_key_size=0.05)
    assert len(plan.inspect()["params"]["rings"]) > 1
    (expected,) = onnxruntime.InferenceSession(model).run(None, {"x": inputs[:1]})
    return plan, inputs[0], expected.ravel()
