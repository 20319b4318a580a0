"""Every answer is ONNX Runtime's, or the input is reported in its place."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from cifar import DEMO, images, published, reference
from programs import Array, Plan
from resnet import write_resnet

PlanOf = Callable[..., Plan]
Record = Callable[[str], None]

ENCRYPTED_TOLERANCE = 0.05
SIMULATED_TOLERANCE = 1e-3
LONG = pytest.mark.long
PACKINGS = ["auto", "hyphen", "hyphen-naive", "multiplexed"]


def check_encrypted(model: Path, plan: Plan, inputs: Array, record: Record) -> None:
    """The logits are right at 128 bits, and the back end ran what `inspect` counts."""
    run = plan.run(inputs)
    error = run.worst_error(reference(model, inputs))
    record(f"worst logit error {error:.2g}, tallied {run.counts}")
    assert plan.figures["params"]["security_bits"] == 128
    assert not run.reports
    assert error <= ENCRYPTED_TOLERANCE
    for count in ["rotations", "bootstraps"]:
        assert run.counts[count] == plan.totals[count]


@pytest.mark.parametrize(
    ("model", "count"),
    [
        pytest.param(DEMO, 1, id="demo-1"),
        pytest.param(published(20), 1, id="resnet20-1", marks=LONG),
        pytest.param(DEMO, 10, id="demo-10", marks=LONG),
        pytest.param(published(20), 10, id="resnet20-10", marks=LONG),
        pytest.param(published(32), 2, id="resnet32-2", marks=LONG),
        pytest.param(published(44), 2, id="resnet44-2", marks=LONG),
    ],
)
def test_encrypted(model: Path, count: int, plan_of: PlanOf, record: Record) -> None:
    check_encrypted(model, plan_of(model), images(count), record)


@LONG
def test_200_images_keep_their_class(plan_of: PlanOf, record: Record) -> None:
    inputs = images(200)
    run, expected = plan_of(DEMO).run(inputs), reference(DEMO, inputs)
    same = run.outputs.argmax(1) == expected.argmax(1)
    same[list(run.reports)] = False
    first_ten = np.abs(run.outputs - expected)[:10].max()
    error = run.worst_error(expected)
    record(f"{same.sum()} agree; worst logit error {error:.2g}, {first_ten:.2g} in the first ten")
    assert same.sum() >= 199
    assert error <= 0.02


@LONG
@pytest.mark.parametrize("packing", PACKINGS)
def test_packing_on_resnet8(packing: str, tmp_path: Path, plan_of: PlanOf, record: Record) -> None:
    model = write_resnet(8, tmp_path / "resnet8.onnx")
    check_encrypted(model, plan_of(model, f"--packing {packing}"), images(1), record)


@LONG
@pytest.mark.parametrize(
    "options",
    [
        "--params paper --packing hyphen --gap 1,2:2,4:4,8",
        "--params paper --packing hyphen --gap 1,2:1,8:2,16",
        "--params paper --packing hyphen-naive",
        "--params paper --packing multiplexed",
        "--objective rotations",
        "--objective bootstraps",
        "--max-keys 20",
        "--max-key-size 0.65",
    ],
)
def test_packing_on_demo(options: str, plan_of: PlanOf, record: Record) -> None:
    check_encrypted(DEMO, plan_of(DEMO, options), images(1), record)


@pytest.mark.parametrize("count", [50, pytest.param(1000, marks=LONG)])
@pytest.mark.parametrize(
    ("model", "exploding"),
    [pytest.param(DEMO, [374], id="demo"), pytest.param(published(20), [], id="resnet20")],
)
def test_simulated(
    model: Path, exploding: list[int], count: int, plan_of: PlanOf, record: Record
) -> None:
    """Image 374 explodes in the demo model even in the clear, so the short run includes it."""
    first = 0 if count > 374 else 350
    inputs = images(count, first)
    run = plan_of(model).run(inputs, "--simulate")
    error = run.worst_error(reference(model, inputs))
    reported = [first + index for index in run.reports]
    record(f"worst logit error {error:.2g}, reported {reported}")
    assert reported == exploding
    assert error <= SIMULATED_TOLERANCE


def test_an_exploding_image_is_reported(plan_of: PlanOf, record: Record) -> None:
    run = plan_of(published(20)).run(images(1, first=4453))
    record(str(run.reports))
    assert "range" in run.reports[0]
    assert np.isnan(run.outputs).all()


@pytest.mark.parametrize("count", [3, pytest.param(12, marks=LONG)])
def test_scaled_images_are_right_or_reported(count: int, plan_of: PlanOf, record: Record) -> None:
    factors = np.geomspace(1, 16, count, dtype=np.float32)
    inputs = images(count) * factors[:, None, None, None]
    run = plan_of(published(20)).run(inputs)
    error = run.worst_error(reference(published(20), inputs))
    reported = [f"{factors[index]:.1f}" for index in run.reports]
    record(f"worst logit error {error:.2g}, reported at factors {', '.join(reported)}")
    assert 0 not in run.reports
    assert error <= ENCRYPTED_TOLERANCE
