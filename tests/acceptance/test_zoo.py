"""Models with ReLU and its kin keep their answers, though polynomials stand in for those."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from cifar import MEAN, STD, published
from programs import Array, Plan, Run, call
from zoo import (
    ACE_RESNET,
    CALIBRATION,
    IMAGENET_MEAN,
    IMAGENET_STD,
    LARGE_MODELS,
    RELU_RESNET,
    SMALL_MODELS,
    SQUARE_MODELS,
    TEST,
    Model,
)

PlanOf = Callable[..., Plan]
Record = Callable[[str], None]
Calibrated = Callable[..., Plan]

LONG = pytest.mark.long


def cases(models: list[Model], *marks: pytest.MarkDecorator) -> list[object]:
    return [pytest.param(model, id=model.path.stem, marks=marks) for model in models]


@pytest.fixture(scope="session")
def calibrated(plan_of: PlanOf, tmp_path_factory: pytest.TempPathFactory) -> Calibrated:
    """Compiles a model on inputs that no test runs."""
    folder = tmp_path_factory.mktemp("calibration")

    def compiled(model: Model, options: str = "") -> Plan:
        samples = folder / f"{model.path.stem}.npy"
        np.save(samples, model.inputs(CALIBRATION))
        return plan_of(model.path, f"{model.options} {options} --calibrate {samples}")

    return compiled


def agreement(run: Run, expected: Array) -> float:
    """The share of inputs with the original's class. A reported input counts against it."""
    if expected.shape[1] == 1:  # The model's first output is already a class.
        same = run.outputs[:, 0] == expected[:, 0]
    else:
        same = run.outputs.argmax(1) == expected.argmax(1)
    same[list(run.reports)] = False
    return float(same.mean())


def simulated_agreement(model: Model, plan: Plan, count: int, record: Record) -> float:
    inputs = model.inputs(TEST[:count])
    run = plan.run(inputs, "--simulate")
    share = agreement(run, model.reference(inputs))
    bootstraps = plan.totals["bootstraps"]
    record(f"agrees on {share:.1%} of {count}, {len(run.reports)} reported, {bootstraps=}")
    return share


@pytest.mark.parametrize("model", cases(SQUARE_MODELS))
def test_squares_are_exact(model: Model, calibrated: Calibrated, record: Record) -> None:
    inputs = model.inputs(TEST)
    run = calibrated(model).run(inputs, "--simulate")
    error = run.worst_error(model.reference(inputs))
    record(f"worst logit error {error:.2g}")
    assert not run.reports
    assert error <= 1e-3


@pytest.mark.parametrize("model", cases(SMALL_MODELS) + cases(LARGE_MODELS, LONG))
def test_calibrated(model: Model, calibrated: Calibrated, record: Record) -> None:
    assert simulated_agreement(model, calibrated(model), len(TEST), record) >= 0.98


@pytest.mark.parametrize("count", [100, pytest.param(len(TEST), marks=LONG)])
def test_calibrated_resnet(count: int, calibrated: Calibrated, record: Record) -> None:
    assert simulated_agreement(RELU_RESNET, calibrated(RELU_RESNET), count, record) >= 0.98


@pytest.mark.parametrize(
    ("model", "mean", "std", "count"),
    [
        pytest.param(ACE_RESNET, IMAGENET_MEAN, IMAGENET_STD, 100, id="ace-100"),
        pytest.param(ACE_RESNET, IMAGENET_MEAN, IMAGENET_STD, 500, id="ace-500", marks=LONG),
        pytest.param(RELU_RESNET, MEAN, STD, 500, id="autofhe-500", marks=LONG),
    ],
)
def test_without_samples(
    model: Model,
    mean: tuple[float, ...],
    std: tuple[float, ...],
    count: int,
    plan_of: PlanOf,
    record: Record,
) -> None:
    options = f"--mean {','.join(map(str, mean))} --std {','.join(map(str, std))}"
    assert simulated_agreement(model, plan_of(model.path, options), count, record) >= 0.97


@LONG
def test_squares_for_relus_state_their_true_agreement(
    tmp_path: Path, calibrated: Calibrated, plan_of: PlanOf, record: Record
) -> None:
    np.save(tmp_path / "samples.npy", RELU_RESNET.inputs(CALIBRATION))
    options = ["--relu", "aespa", "--calibrate", str(tmp_path / "samples.npy")]
    done = call("hyphenc", RELU_RESNET.path, "-o", tmp_path / "plan.bin", *options)
    stated = re.search(r"agrees with the original on (\d+) of (\d+)", done.stdout + done.stderr)
    assert stated, done.stderr
    assert "--relu auto" in done.stderr

    plan = calibrated(RELU_RESNET, "--relu aespa")
    share = simulated_agreement(RELU_RESNET, plan, 100, record)
    assert abs(share - int(stated[1]) / int(stated[2])) < 0.15
    assert plan.totals["bootstraps"] <= plan_of(published(20)).totals["bootstraps"]


@pytest.mark.parametrize(
    "model",
    [
        *cases(SQUARE_MODELS[:1]),
        *cases([SQUARE_MODELS[1], *SMALL_MODELS, RELU_RESNET, *LARGE_MODELS], LONG),
    ],
)
def test_encrypted_matches_simulated(model: Model, calibrated: Calibrated, record: Record) -> None:
    plan, inputs = calibrated(model), model.inputs(TEST[:1])
    simulated, run = plan.run(inputs, "--simulate"), plan.run(inputs)
    error, largest = run.worst_error(simulated.outputs), np.abs(simulated.outputs).max()
    record(f"worst error {error:.2g}, largest output {largest:.3g}")
    assert not run.reports
    assert error <= 0.01 * largest
