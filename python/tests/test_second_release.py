"""A program written against the second release, which uses each public name that it added.

Once that is released, never edit this file. If it stops passing, so has a user's program.
"""

import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hyphen

MODEL = Path(__file__).resolve().parents[2] / "compiler/tests/first_release/model.onnx"
WEIGHTS = np.array([[0.5, -0.25], [0.25, 0.5], [-0.5, 0.25], [0.125, 1.0]])
SAMPLES = np.sin(np.arange(256, dtype=np.float32)).reshape(64, 4)
SCORES = SAMPLES**2 @ WEIGHTS


@pytest.fixture(scope="module")
def batched():
    options = hyphen.CompileOptions(margin=2.0, max_error=0.005, batch=8, max_key_size=1.0)
    return hyphen.compile(MODEL, calibrate=SAMPLES, **options)


def test_the_new_figures(batched):
    figures = batched.inspect()
    assert figures["params"]["batch"] > 1 and figures["params"]["rings"]
    assert 0 < figures["predicted"]["error"] <= 0.005
    assert 0 <= figures["solver"]["gap"] < 1


def test_a_noisy_simulation(batched):
    results = batched.simulate(SAMPLES[:9], noise=True)
    assert_allclose([result.output for result in results], SCORES[:9], atol=0.01)


def test_a_limit_on_the_keys(batched):
    with pytest.raises(hyphen.HyphenError):
        hyphen.Client(batched.client_file(), max_key_size=1e-6).keygen()


def test_a_remote_model(batched, tmp_path):
    batched.save(tmp_path / "squares.bin")
    program = Path(sysconfig.get_path("scripts")) / "hyphen-run"
    command = [program, "serve", "squares.bin", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            remote = hyphen.Remote(
                server.stdout.readline().strip(),
                tmp_path / "keys",
                model="squares",
                token=None,
                token_file=None,
                ca_cert=None,
                allow_insecure=False,
                max_key_size=1.0,
            )
            results = remote.query(SAMPLES[:3], quiet=True)
        finally:
            server.kill()
    assert_allclose([result.output for result in results], SCORES[:3], atol=0.01)
