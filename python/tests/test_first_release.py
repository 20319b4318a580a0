"""A program written against the first release, which uses each of its public names.

Never edit this file. If it stops passing, so has a user's program.
"""

import inspect
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest
import torch
from numpy.testing import assert_allclose
from torch import nn

import hyphen
import hyphen.ray
import hyphen.torch

MODEL = Path(__file__).resolve().parents[2] / "compiler/tests/first_release/model.onnx"
WEIGHTS = np.array([[0.5, -0.25], [0.25, 0.5], [-0.5, 0.25], [0.125, 1.0]])
SAMPLES = np.sin(np.arange(256, dtype=np.float32)).reshape(64, 4)
SCORES = SAMPLES**2 @ WEIGHTS


@pytest.fixture(scope="module")
def compiled():
    return hyphen.compile(MODEL, calibrate=SAMPLES, labels=["low", "high"])


def test_every_option_of_compile():
    options = hyphen.CompileOptions(
        calibrate=[SAMPLES],
        mean=None,
        std=None,
        labels=None,
        shape=[1, 4],
        relu="auto",
        packing="auto",
        gap=None,
        segments=1,
        objective="rotations",
        params="insecure-test",
        target="cpu",
        costs=None,
        memory=4.0,
        max_keys=16,
        solver_steps=400,
    )
    with pytest.warns(hyphen.HyphenWarning, match="insecure"):
        plan = hyphen.compile(model=MODEL.read_bytes(), **options)
    with pytest.warns(hyphen.HyphenWarning, match="insecure"):
        hyphen.Client(source=plan.client_file(), allow_insecure=True)
    with pytest.raises(hyphen.HyphenError):
        hyphen.Client(plan.client_file())
    assert issubclass(hyphen.HyphenWarning, UserWarning)


def test_a_plan(compiled, tmp_path):
    compiled.save(path=tmp_path / "plan.bin")
    copies = [hyphen.Plan(source=tmp_path / "plan.bin"), pickle.loads(pickle.dumps(compiled))]
    for copy in [*copies, hyphen.Plan(compiled.to_bytes())]:
        assert copy.to_bytes() == compiled.to_bytes()
    assert compiled.inspect()["params"]["security_bits"] == 128
    assert "<html" in compiled.html() and "<iframe" in compiled._repr_html_()
    assert "rotations" in str(compiled).lower() and "hyphen.Plan" in repr(compiled)


def test_results(compiled):
    good, bad = compiled.simulate(inputs=[SAMPLES[0], 1000 * SAMPLES[1]])
    assert isinstance(good, hyphen.Result) and good.error is None
    assert (good.top, good.label, good.name) == (1, "high", "inputs[0]")
    assert_allclose([good.output, good.outputs["scores"]], [SCORES[0]] * 2, atol=0.01)
    assert "out of range" in bad.error
    with pytest.raises(hyphen.RejectedInput) as raised:
        print(bad.output)
    assert isinstance(raised.value, hyphen.HyphenError)


def test_two_parties(compiled, tmp_path):
    client = hyphen.Client(compiled.client_file())
    for keys in [client.keygen(), client.keygen(folder=tmp_path, force=True)]:
        assert isinstance(keys, hyphen.Keys) and isinstance(keys.secret, hyphen.SecretKey)
        assert hyphen.Keys(keys.secret, keys.public, keys.evaluation) == keys
        keys.secret.save(tmp_path / "copy.key", force=True)
        server = hyphen.Server(plan=compiled, keys=keys.evaluation, memory=1, threads=1, gpu=False)
        for key, secret in [(keys.secret, tmp_path / "copy.key"), (keys.public, keys.secret)]:
            answer = server.evaluate(query=client.encrypt(inputs=SAMPLES[:2], key=key))
            results = client.decrypt(answer=answer, key=secret)
            assert_allclose([result.output for result in results], SCORES[:2], atol=0.01)


def test_torch(tmp_path):
    torch.manual_seed(0)
    layers = [nn.Conv2d(3, 2, 3), nn.BatchNorm2d(2), nn.ReLU(), nn.Flatten(), nn.Linear(8, 2)]
    teacher, images = nn.Sequential(*layers).eval(), torch.rand(64, 3, 4, 4)
    assert hyphen.torch.Aespa(channels=3)(images).shape == images.shape
    swapped = hyphen.torch.swap(model=teacher, samples=images)
    assert any(isinstance(module, hyphen.torch.Aespa) for module in swapped.modules())
    student = hyphen.torch.distill(
        teacher=teacher, loader=images.split(32), epochs=1, learning_rate=0.01, feature_weight=1.0
    )

    path = tmp_path / "student.onnx"
    hyphen.torch.export(model=student, example=images, path=path, mean=0.5, std=1, labels="ab")
    assert onnx.load(path).metadata_props
    plan = hyphen.torch.compile(model=student, samples=images, mean=[0.5] * 3, std=0.25)
    assert_allclose(plan.simulate(images[:1])[0].output, student(images)[0].detach(), atol=0.01)


def test_ray(compiled):
    """A cluster needs a network of its own, so `ray_cases.py` is what runs the pool's methods."""
    keys = hyphen.Client(compiled.client_file()).keygen().evaluation
    with pytest.raises(hyphen.HyphenError, match=r"ray\.init"):
        hyphen.ray.Pool(plan=compiled, keys=keys, workers=1, threads=1, memory=1.0, gpu=False)
    methods = {"evaluate": {"queries": []}, "close": {}, "__enter__": {}, "__exit__": {}}
    for name, arguments in methods.items():
        inspect.signature(getattr(hyphen.ray.Pool, name)).bind(None, **arguments)


@pytest.mark.parametrize("program", ["hyphenc", "hyphen-run"])
def test_the_programs_are_installed(program):
    folders = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    environment = os.environ | {"PATH": folders}
    assert program in subprocess.check_output([program, "--version"], env=environment, text=True)
