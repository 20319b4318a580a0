"""Runs the walk-throughs' code as it is written, in an empty folder."""

import csv
import json
import os
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from cifar import SHARED
from programs import PROGRAMS, ROOT, call
from sklearn import datasets

INTERPRETERS = {"python": [sys.executable, "-c"], "sh": ["sh", "-ec"]}


def follow(page: str, folder: Path) -> str:
    """What the page's last block prints."""
    text, printed = (ROOT / "docs" / page).read_text(), ""
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        command = [*INTERPRETERS[language], code]
        done = subprocess.run(
            command, check=False, cwd=folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        printed = done.stdout
    return printed


@pytest.mark.long
def test_denoising(tmp_path: Path, record: Callable[[str], None]) -> None:
    (tmp_path / "cifar.npz").symlink_to(SHARED / "images" / "cifar_train.npz")
    (tmp_path / "cat.png").symlink_to(ROOT / "testdata" / "cat.png")
    noisy, denoised, agreement = map(float, follow("denoising.md", tmp_path).split())
    record(f"from {noisy} to {denoised} dB; {agreement} dB against ONNX Runtime")
    assert denoised > noisy + 5
    assert agreement >= 40


@pytest.mark.standalone
def test_tables(tmp_path: Path) -> None:
    follow("tables.md", tmp_path)
    rows = datasets.load_breast_cancer().data[400:].astype(np.float32)
    labels, scores = onnxruntime.InferenceSession(tmp_path / "model.onnx").run(None, {"X": rows})
    with (tmp_path / "scores.csv").open() as file:
        found = list(csv.DictReader(file))
    assert [row["label"] for row in found] == list(labels)
    benign = [float(row["output_probability[benign]"]) for row in found]
    np.testing.assert_allclose(benign, [each["benign"] for each in scores], atol=5e-3)
    inspected = json.loads(call("hyphenc", "inspect", tmp_path / "plan.bin", "--json").stdout)
    assert inspected["params"]["batch"] >= len(rows)
