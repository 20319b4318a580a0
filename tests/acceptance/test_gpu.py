"""A compiled plan with several rings and a bootstrap, on the mock of NVIDIA's driver."""

import subprocess
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from programs import ROOT, call, compile_plan
from resnet import write_resnet


def succeed(*arguments: str | Path) -> None:
    done = call("hyphen-run", *arguments)
    assert done.returncode == 0, done.stderr


def test_the_gpu_writes_the_cpus_answer(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    model = write_resnet(14, tmp_path / "model.onnx", side=16)
    samples = np.random.default_rng(0).normal(size=(32, 3, 16, 16)).astype(np.float32)
    np.save("samples.npy", samples)
    np.save("input.npy", samples[:1])
    options = ["--calibrate", "samples.npy", "--params", "insecure-test"]
    plan = compile_plan(model, tmp_path / "plan.bin", *options)
    assert len(plan.figures["params"]["rings"]) > 1 and plan.totals["bootstraps"] > 0

    succeed("keygen", plan.path, "-o", ".", "--allow-insecure")
    succeed(
        "encrypt", plan.path, "input.npy", "--key", "secret.key", "-o", "query", "--allow-insecure"
    )
    succeed("eval", plan.path, "query", "--keys", "eval.keys", "-o", "cpu")
    subprocess.run([ROOT / "kernels/tests/mock_driver/build.sh", "driver"], check=True)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path / "driver"))
    succeed("eval", plan.path, "query", "--keys", "eval.keys", "-o", "gpu", "--gpu")
    assert Path("gpu").read_bytes() == Path("cpu").read_bytes()

    succeed("decrypt", plan.path, "gpu", "--key", "secret.key", "--output", "scores.npy")
    (expected,) = onnxruntime.InferenceSession(model).run(None, {"image": samples[:1]})
    assert np.abs(np.load("scores.npy") - expected).max() < 0.02
