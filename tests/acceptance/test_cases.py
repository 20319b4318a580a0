"""Models of any size of input, weight and output get a plan, and the original's answers."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from cases import CASES
from net import Array
from programs import Plan, call, compile_plan

Record = Callable[[str], None]

pytestmark = pytest.mark.standalone

ENCRYPTED = [
    "age_relu",
    "binary_sigmoid",
    "credit_raw",
    "dead_layer",
    "fingerprints",
    "genotypes_int8",
    "large_offset",
    "positive_outputs",
    "raw_audio",
    "raw_channels",
    "raw_series",
    "sklearn_cancer",
    "uint8_model",
]
TYPES = {"float": np.float32, "double": np.float64, "int8": np.int8, "uint8": np.uint8}


@dataclass(frozen=True)
class Case:
    """A model, and its samples in the type that a user would have them in."""

    model: Path
    samples: Array

    @staticmethod
    def named(name: str, folder: Path) -> "Case":
        model = folder / f"{name}.onnx"
        (samples,) = CASES[name](model).values()
        return Case(model, samples)

    def plan(self, samples: Array, *options: str) -> Plan:
        np.save(path := self.model.with_suffix(".npy"), samples)
        plan = self.model.with_suffix(".bin")
        return compile_plan(self.model, plan, "--calibrate", str(path), *options)

    def reference(self) -> Array:
        """ONNX Runtime's outputs, end to end, with a row for each sample."""
        session = onnxruntime.InferenceSession(self.model)
        (port,) = session.get_inputs()
        samples = self.samples.astype(TYPES[port.type.removeprefix("tensor(")[:-1]])
        outputs = [
            [list(row.values()) for row in output] if isinstance(output, list) else output
            for output in session.run(None, {port.name: samples})
        ]
        return np.hstack([np.reshape(output, (len(samples), -1)) for output in outputs])


def warnings_of(plan: Plan) -> list[str]:
    return [note for note in plan.figures["notes"] if note.startswith("warning: ")]


def stated_error(plan: Plan) -> float:
    stated = re.search(r"Error bound: (\S+)", " ".join(plan.figures["notes"]))
    return float(stated[1]) if stated else 0.0


def check(case: Case, unseen: int, run: int, record: Record, *options: str) -> None:
    """Calibrates on all but the last samples, simulates those, and runs a few with `options`."""
    plan, expected = case.plan(case.samples[:-unseen]), case.reference()
    inputs, spread = case.samples[-unseen:], expected.std(axis=0)
    simulated, actual = plan.run(inputs, "--simulate"), plan.run(inputs[:run], *options)
    assert not simulated.reports
    assert not actual.reports
    errors = np.abs(actual.outputs - expected[-unseen:][:run])
    assert np.all(errors <= 0.01 * spread + stated_error(plan))
    # The stated error is one bound for all outputs, and says little about the smaller ones.
    typical = np.sqrt(np.mean((simulated.outputs - expected[-unseen:]) ** 2 / spread**2))
    record(f"worst error {np.max(errors / spread):.1e} of the spread, simulated RMS {typical:.1e}")
    assert typical <= (0.04 if stated_error(plan) else 1e-3)
    assert not warnings_of(plan)


@pytest.mark.parametrize("name", ENCRYPTED)
def test_encrypted_answers_are_the_originals(name: str, tmp_path: Path, record: Record) -> None:
    check(Case.named(name, tmp_path), 20, 2, record)


def test_large_maps_that_bootstrap(tmp_path: Path, record: Record) -> None:
    check(Case.named("wide_filter", tmp_path), 2, 1, record, "--simulate")


def test_each_feature_is_checked_against_its_own_range(tmp_path: Path) -> None:
    case = Case.named("credit_raw", tmp_path)
    rows = case.samples[:2].copy()
    rows[1, 7] = 1.0  # A rate in per cent, beside amounts of 100,000.
    reports = case.plan(case.samples).run(rows, "--simulate").reports
    assert list(reports) == [1]
    assert "element 7 holds 1.0" in reports[1]


def test_a_lone_probability_picks_one_of_two_labels(tmp_path: Path) -> None:
    case, labels = Case.named("binary_sigmoid", tmp_path), tmp_path / "labels.txt"
    labels.write_text("no\nyes\n")
    plan = case.plan(case.samples, "--labels", str(labels))
    done = call("hyphen-run", plan.path, case.model.with_suffix(".npy"), "--simulate", "--json")
    results = zip(json.loads(done.stdout)["results"], case.reference()[:, 0], strict=True)
    found = {(p > 0.5, each["top"], each["label"]) for each, p in results if abs(p - 0.5) > 0.05}
    assert found == {(False, 0, "no"), (True, 1, "yes")}

    labels.write_text("a\nb\nc\n")
    (warning,) = warnings_of(case.plan(case.samples, "--labels", str(labels)))
    assert "3 labels are not used" in warning


def test_a_regression_without_samples_warns(tmp_path: Path) -> None:
    plan = compile_plan(Case.named("age_relu", tmp_path).model, tmp_path / "plan.bin")
    (warning,) = warnings_of(plan)
    assert "--calibrate" in warning
    assert not any("agrees" in note for note in plan.figures["notes"])


def test_scaling_bytes_twice_warns(tmp_path: Path) -> None:
    case = Case.named("uint8_model", tmp_path)
    (warning,) = warnings_of(case.plan(case.samples, "--mean", "0", "--std", "1"))
    assert "Leave out --mean" in warning


def test_what_needs_more_than_single_precision_is_said(tmp_path: Path) -> None:
    case = Case.named("needs_many_bits", tmp_path)
    (warning,) = warnings_of(case.plan(case.samples))
    assert "node x needs more bits" in warning
    options = ["--calibrate", str(case.model.with_suffix(".npy")), "--max-error", "0.01"]
    assert call("hyphenc", case.model, "-o", tmp_path / "plan.bin", *options).returncode == 1


def test_a_margin_lets_anomalies_be_scored(tmp_path: Path, record: Record) -> None:
    case = Case.named("autoencoder_score", tmp_path)
    usual, anomalies, expected = case.samples[:-20], case.samples[-20:], case.reference()
    assert case.plan(usual).run(anomalies, "--simulate").reports

    # The anomalies need 3. Each step wider makes the series coarser: at 6, one score is 4% off.
    run = case.plan(usual, "--margin", "4").run(anomalies, "--simulate")
    assert not run.reports
    error = np.abs(run.outputs / expected[-20:] - 1).max()
    record(f"worst relative error {error:.1e}")
    assert error <= 0.02


def test_a_series_out_of_range_is_reported_without_a_bootstrap(tmp_path: Path) -> None:
    case = Case.named("fingerprints", tmp_path)
    plan = case.plan(case.samples)
    assert plan.totals["bootstraps"] == 0
    # Every feature is in range, but ever more of them are set.
    rows = np.random.default_rng(0).random((200, 1024)) < np.linspace(0.03, 1, 200)[:, None]
    run, expected = plan.run(rows, "--simulate"), Case(case.model, rows).reference()
    assert 0 < len(run.reports) < len(rows)
    assert run.worst_error(expected) <= stated_error(plan)
