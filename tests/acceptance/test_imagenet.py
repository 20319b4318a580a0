"""ResNet-18 at 224x224. The AESPA one has random weights, as no trained one is public.

The trained ReLU one needs an export, as docs/imagenet.md shows, named by HYPHEN_TIMM_RESNET18.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from cifar import SHARED, reference
from PIL import Image
from programs import Array, Plan
from test_planner import described, papers_measure
from zoo import IMAGENET_MEAN, IMAGENET_STD

PlanOf = Callable[..., Plan]
Record = Callable[[str], None]

LONG = pytest.mark.long
PAPER = "--params paper --packing"
PAPERS_BEST = f"{PAPER} hyphen --gap 1,1:2,2:4,4:8,8"
TIMM = os.environ.get("HYPHEN_TIMM_RESNET18", "")


@pytest.fixture(scope="module")
def model(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("imagenet") / "resnet18.onnx"
    subprocess.run([sys.executable, SHARED / "models/resnet18_aespa_random.py", path], check=True)
    return path


def photographs() -> Array:
    """Each shrunk to 256 pixels on its short side, and cropped to the central 224."""
    crops = []
    for path in sorted((SHARED / "images/imagenet").glob("*.JPEG")):
        image = Image.open(path).convert("RGB")
        width, height = (256 * side // min(image.size) for side in image.size)
        left, top = (width - 224) // 2, (height - 224) // 2
        image = image.resize((width, height), Image.Resampling.BILINEAR)
        crops.append(np.asarray(image.crop((left, top, left + 224, top + 224))))
    scaled = (np.array(crops) / 255 - np.array(IMAGENET_MEAN)) / np.array(IMAGENET_STD)
    return np.ascontiguousarray(scaled.transpose(0, 3, 1, 2), np.float32)


def check(model: Path, plan: Plan, record: Record, share: float, *options: str) -> None:
    """The worst logit is within a share of the largest."""
    inputs = photographs()[:1]
    run, expected = plan.run(inputs, *options), reference(model, inputs)
    error = run.worst_error(expected) / np.abs(expected).max()
    record(f"{described(plan)}; worst error {error:.2g} of the largest logit")
    assert not run.reports
    assert error <= share
    assert all(run.counts[count] == plan.totals[count] for count in ["rotations", "bootstraps"])


def block_plaintexts(plan: Plan) -> int:
    """Those of the convolutions after the first, with their masks and biases."""
    layers = plan.figures["layers"][1:]
    return sum(layer["plaintexts"] for layer in layers if layer["output_shape"][1] > 1)


@LONG
def test_default_plan(model: Path, plan_of: PlanOf, record: Record) -> None:
    plan = plan_of(model)
    check(model, plan, record, 1e-4, "--simulate")
    assert any(layer["segments"] > 1 for layer in plan.figures["layers"])
    assert plan.path.stat().st_size <= 2 * model.stat().st_size


@LONG
def test_default_plan_encrypted(model: Path, plan_of: PlanOf, record: Record) -> None:
    check(model, plan_of(model), record, 0.01)
    assert plan_of(model).figures["params"]["security_bits"] == 128


@LONG
def test_fewest_rotations(model: Path, plan_of: PlanOf, record: Record) -> None:
    plan = plan_of(model, "--objective rotations")
    check(model, plan, record, 1e-4, "--simulate")
    assert plan.totals["rotations"] <= 3500


@LONG
@pytest.mark.parametrize(
    "options", [f"{PAPER} multiplexed", f"{PAPER} hyphen --gap 1,1:4,1:16,1:64,1", PAPERS_BEST]
)
def test_papers_rows(options: str, model: Path, plan_of: PlanOf, record: Record) -> None:
    plan = plan_of(model, f"{options} --segments 1")
    check(model, plan, record, 1e-4, "--simulate")
    if options == PAPERS_BEST:
        assert papers_measure(plan) <= 7359
        assert plan.totals["bootstraps"] <= 65


@LONG
def test_eight_segments(model: Path, plan_of: PlanOf, record: Record) -> None:
    whole, cut = (plan_of(model, f"{PAPERS_BEST} --segments {count}") for count in [1, 8])
    check(model, cut, record, 1e-4, "--simulate")
    record(f"{block_plaintexts(whole)} plaintexts become {block_plaintexts(cut)}")
    assert block_plaintexts(whole) >= 6 * block_plaintexts(cut)


@LONG
@pytest.mark.skipif(not TIMM, reason="HYPHEN_TIMM_RESNET18 is not set")
@pytest.mark.parametrize(
    ("count", "least", "options"),
    [pytest.param(16, 14, ["--simulate"], id="simulated"), pytest.param(1, 1, [], id="encrypted")],
)
def test_trained(
    count: int,
    least: int,
    options: list[str],
    tmp_path_factory: pytest.TempPathFactory,
    plan_of: PlanOf,
    record: Record,
) -> None:
    samples, inputs = tmp_path_factory.getbasetemp() / "photos.npy", photographs()[1::2][:count]
    np.save(samples, photographs()[::2])
    plan = plan_of(Path(TIMM), f"--calibrate {samples}")
    run, expected = plan.run(inputs, *options), reference(Path(TIMM), inputs)
    same = run.outputs.argmax(1) == expected.argmax(1)
    same[list(run.reports)] = False
    record(f"{described(plan)}; {same.sum()} of {count} agree, {len(run.reports)} reported")
    assert same.sum() >= least
