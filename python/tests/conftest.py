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
