"""The predicted error holds and is not idle, and depth is no bar to a plan."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from cifar import MEAN, STD, images, reference
from programs import Array, compile_plan
from resnet import write_resnet
from test_imagenet import photographs
from zoo import CALIBRATION, PHOTO, SMALL_MODELS, SQUARE_MODELS, Model, cifar

Record = Callable[[str], None]

pytestmark = pytest.mark.long

RESNET50 = os.environ.get("HYPHEN_TIMM_RESNET50", "")
BY_NAME = {model.path.stem: model for model in [*SQUARE_MODELS, *SMALL_MODELS]}


def scores(outputs: Array) -> Array:
    """The prediction is for what the client decrypts. Its Softmax would hide most of the noise."""
    if not (np.all(outputs > 0) and np.allclose(outputs.sum(axis=1), 1, atol=1e-4)):
        return outputs
    logits = np.log(outputs)
    return np.asarray(logits - logits.mean(axis=1, keepdims=True), np.float32)


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (BY_NAME["heman_cryptonets_square"], 100),
        (BY_NAME["heman_lenet5_square"], 100),
        (BY_NAME["heman_lenet5_relu"], 8),
        (BY_NAME["keras_mnist_cnn"], 8),
        (Model("resnet20_aespa", cifar(MEAN, STD), PHOTO), 8),
        (Model("autofhe_resnet20_aespa", cifar(MEAN, STD), PHOTO), 8),
    ],
    ids=lambda value: value.path.stem if isinstance(value, Model) else value,
)
def test_predicted_error(model: Model, count: int, tmp_path: Path, record: Record) -> None:
    np.save(samples := tmp_path / "samples.npy", model.inputs(CALIBRATION))
    plan = compile_plan(model.path, tmp_path / "plan.bin", "--calibrate", str(samples))
    inputs = model.inputs(range(count))
    simulated, run = plan.run(inputs, "--simulate"), plan.run(inputs)
    assert not run.reports
    deviations = scores(model.reference(model.inputs(CALIBRATION))).std(axis=0)
    measured = np.max(np.abs(scores(run.outputs) - scores(simulated.outputs)) / deviations)
    predicted = plan.figures["predicted"]["error"]
    record(f"predicted {predicted:.1e}, worst of {count} inputs {measured:.1e}")
    assert measured < predicted < 10 * measured


def test_relu_resnet110(tmp_path: Path, record: Record) -> None:
    model = write_resnet(110, tmp_path / "resnet110.onnx", relu=True)
    np.save(samples := tmp_path / "samples.npy", images(64, first=700))
    plan = compile_plan(model, tmp_path / "plan.bin", "--calibrate", str(samples))
    run, expected = plan.run(images(4), "--simulate"), reference(model, images(4))
    error = run.worst_error(expected) / expected.std()
    record(f"{plan.totals['bootstraps']} bootstraps; worst error {error:.2g} of the deviation")
    assert not run.reports
    assert error <= 0.15


@pytest.mark.skipif(not RESNET50, reason="HYPHEN_TIMM_RESNET50 is not set")
def test_trained_resnet50(tmp_path: Path, record: Record) -> None:
    """timm's `resnet50.a1_in1k`, exported as docs/imagenet.md shows for ResNet-18."""
    is_unseen = np.arange(32) % 4 == 3
    np.save(samples := tmp_path / "samples.npy", photographs()[~is_unseen])
    plan = compile_plan(Path(RESNET50), tmp_path / "plan.bin", "--calibrate", str(samples))
    inputs = photographs()[is_unseen]
    run = plan.run(inputs, "--simulate")
    same = run.outputs.argmax(1) == reference(Path(RESNET50), inputs).argmax(1)
    same[list(run.reports)] = False
    record(f"{same.sum()} of 8 agree, {len(run.reports)} reported")
    assert same.sum() >= 7
