"""Runs the docs' code as it is written, in an empty folder."""

import json
import os
import re
import subprocess
import sys
import sysconfig

import numpy as np
import onnxruntime

INTERPRETERS = {"python": [sys.executable, "-c"], "sh": ["sh", "-ec"]}


def blocks(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run(language, code, folder):
    path = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    command = [*INTERPRETERS[language], code]
    done = subprocess.run(
        command, check=False, cwd=folder, env=os.environ | path, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return done.stdout


def test_quickstart(root, tmp_path):
    code = (root / "python/examples/quickstart.py").read_text()
    assert ("python", code) in blocks(root / "docs/python.md")
    lines = run("python", code, tmp_path).splitlines()
    encrypted, plain = (np.array(line.split()[1:], float) for line in lines)
    assert encrypted.shape == (10,)
    np.testing.assert_allclose(encrypted, plain, atol=1e-3)


def test_tutorial(root, tmp_path):
    printed = [run(*block, tmp_path) for block in blocks(root / "docs/tutorial.md")]
    results = json.loads(printed[-1])["results"]
    session = onnxruntime.InferenceSession(tmp_path / "digits.onnx")
    name, digits = session.get_inputs()[0].name, np.load(tmp_path / "private.npy")
    wanted = [session.run(None, {name: digit[None]})[0].argmax() for digit in digits]
    assert [result["top"] for result in results] == wanted
