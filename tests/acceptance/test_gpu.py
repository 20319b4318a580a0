"""Compiled plans on the mock of NVIDIA's driver, against the CPU and ONNX Runtime."""

import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import onnx
import pytest
from cifar import DEMO, images, reference
from programs import ROOT, Array, Plan, call, compile_plan
from resnet import write_resnet

TABLE_MODEL = """
<ir_version: 8, opset_import: ["" : 17]>
table (float[1,24] x) => (float[1,6] scores) {
    hidden = MatMul(x, first)
    squared = Mul(hidden, hidden)
    scores = MatMul(squared, second)
}"""


@pytest.fixture(scope="module")
def driver(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("driver")
    subprocess.run([ROOT / "kernels/tests/mock_driver/build.sh", folder], check=True)
    return folder


@pytest.fixture(autouse=True)
def on_the_mock(driver: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(driver))
    monkeypatch.setenv("XDG_CACHE_HOME", str(driver))
    monkeypatch.setenv("MOCK_DRIVER", "log=log")


def succeed(*arguments: str | Path) -> None:
    done = call("hyphen-run", *arguments)
    assert done.returncode == 0, done.stderr


def check(plan: Plan, model: Path, inputs: Array, tolerance: float) -> Counter[str]:
    """Returns how often each kernel was launched."""
    np.save("inputs.npy", inputs)
    succeed("keygen", plan.path, "-o", ".", "--allow-insecure")
    secret = ["--key", "secret.key"]
    succeed("encrypt", plan.path, "inputs.npy", *secret, "-o", "query", "--allow-insecure")
    succeed("eval", plan.path, "query", "--keys", "eval.keys", "-o", "cpu")
    succeed("eval", plan.path, "query", "--keys", "eval.keys", "-o", "gpu", "--gpu")
    Path("eval.keys").unlink()
    assert Path("gpu").read_bytes() == Path("cpu").read_bytes()

    succeed("decrypt", plan.path, "gpu", *secret, "--output", "scores.npy")
    assert np.abs(np.load("scores.npy") - reference(model, inputs)).max() < tolerance
    events = (line.split() for line in Path("log").read_text().splitlines())
    return Counter(event[1] for event in events if event[0] == "launch")


@pytest.mark.long
def test_the_gpu_writes_the_cpus_answer(tmp_path: Path) -> None:
    model = write_resnet(14, tmp_path / "model.onnx", side=16)
    samples = np.random.default_rng(0).normal(size=(32, 3, 16, 16)).astype(np.float32)
    np.save("samples.npy", samples)
    options = ["--calibrate", "samples.npy", "--params", "insecure-test"]
    plan = compile_plan(model, tmp_path / "plan.bin", *options)
    assert plan.totals["bootstraps"] > 0
    check(plan, model, samples[:1], 0.02)


def test_so_it_does_for_a_batch(tmp_path: Path) -> None:
    random, proto = np.random.default_rng(0), onnx.parser.parse_model(TABLE_MODEL)
    for name, shape in [("first", (24, 12)), ("second", (12, 6))]:
        values = random.normal(0, 0.2, shape).astype(np.float32)
        proto.graph.initializer.append(onnx.numpy_helper.from_array(values, name))
    onnx.save(proto, model := tmp_path / "model.onnx")
    samples = random.normal(size=(300, 24)).astype(np.float32)
    np.save("samples.npy", samples)
    options = ["--calibrate", "samples.npy", "--batch", "4096"]
    plan = compile_plan(model, tmp_path / "plan.bin", *options)
    assert plan.figures["params"]["batch"] > 1
    # The self-check launches it once in each ring.
    assert check(plan, model, samples, 0.02)["matrix"] > len(plan.figures["params"]["rings"])


@pytest.mark.long
def test_so_it_does_for_resnet_20_at_128_bits(tmp_path: Path) -> None:
    plan = compile_plan(DEMO, tmp_path / "plan.bin")
    assert len(plan.figures["params"]["rings"]) > 1 and plan.totals["bootstraps"] > 0
    check(plan, DEMO, images(1), 0.05)
