"""Drives `hyphenc` and `hyphen-run` as a user's script would."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float32]

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"


@dataclass(frozen=True)
class Run:
    """What `hyphen-run` said about a batch."""

    outputs: Array
    """One row for each input. That of a reported input is NaN."""
    reports: dict[int, str]
    """Why an input got no answer, by its index."""
    counts: dict[str, int]

    def worst_error(self, expected: Array) -> float:
        """The largest error of any answer that was given."""
        errors = np.delete(np.abs(self.outputs - expected), list(self.reports), axis=0)
        return float(errors.max(initial=0))


@dataclass(frozen=True)
class Plan:
    """A plan file, and what `hyphenc inspect --json` says of it."""

    path: Path
    figures: dict[str, Any]

    @property
    def totals(self) -> dict[str, int]:
        return dict(self.figures["totals"])

    @property
    def predicted_seconds(self) -> float:
        return float(self.figures["predicted"]["seconds"])

    def run(self, inputs: NDArray[Any] | list[Path], *options: str) -> Run:
        if not isinstance(inputs, list):
            np.save(self.path.with_suffix(".in.npy"), inputs)
            inputs = [self.path.with_suffix(".in.npy")]
        rows = self.path.with_suffix(".out.npy")
        rows.unlink(missing_ok=True)
        done = call("hyphen-run", self.path, *inputs, "--json", "--output", rows, *options)
        assert done.stdout, done.stderr
        printed = json.loads(done.stdout)
        results = enumerate(printed["results"])
        reports = {index: result["error"] for index, result in results if result.get("error")}
        assert done.returncode == (1 if reports else 0), done.stderr
        return Run(np.load(rows), reports, printed.get("counts") or {})


def call(program: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [PROGRAMS / program, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def compile_plan(model: Path, path: Path, *options: str) -> Plan:
    compiled = call("hyphenc", model, "-o", path, *options)
    assert compiled.returncode == 0, compiled.stderr
    inspected = call("hyphenc", "inspect", path, "--json")
    assert inspected.returncode == 0, inspected.stderr
    return Plan(path, json.loads(inspected.stdout))
