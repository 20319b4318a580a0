"""U-Nets, volumes, norms and several inputs compile with samples alone, and keep their answers."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime
import operator_cases  # noqa: F401
import pytest
from cases import CASES
from net import Array, Net, Samples
from PIL import Image
from programs import Plan, call, compile_plan
from test_cases import stated_error, warnings_of

pytestmark = pytest.mark.standalone

UNSEEN = 20
QUICK = [
    "cosine_match",
    "elu",
    "labels_from_one",
    "picture_and_record",
    "quantised_weights",
    "siamese",
    "sklearn_logistic",
    "unit_embedding",
    "volume_3d",
]
#: These take large rings, so they run encrypted only with --full.
DEEP = [
    "attention_pooling",
    "layer_norm",
    "ratio",
    "style_transfer",
    "unet_3d",
    "unet_conv_transpose",
    "unet_cubic",
    "unet_linear",
    "unet_nearest",
    "unet_shuffle",
]


def saved(path: Path, samples: Samples, rows: slice) -> Path:
    np.savez(path, allow_pickle=False, **{name: array[rows] for name, array in samples.items()})
    return path


def calibrated(model: Path, samples: Samples) -> Plan:
    path = saved(model.with_suffix(".npz"), samples, slice(-UNSEEN))
    return compile_plan(model, model.with_suffix(".bin"), "--calibrate", str(path))


def reference(model: Path, samples: Samples) -> Array:
    # Its optimiser would round the input of a layer with quantised weights.
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    outputs = onnxruntime.InferenceSession(model, options).run(None, samples)
    return np.hstack([np.reshape(output, (len(output), -1)) for output in outputs]).astype(float)


@pytest.mark.parametrize(
    ("name", "is_encrypted"),
    [
        *[(name, True) for name in QUICK],
        *[(name, False) for name in ("layer_norm", "unet_conv_transpose")],
        *[pytest.param(name, True, marks=pytest.mark.long) for name in DEEP],
    ],
)
def test_answers_are_the_originals(
    name: str, is_encrypted: bool, tmp_path: Path, record: Callable[[str], None]
) -> None:
    samples = CASES[name](model := tmp_path / "model.onnx")
    plan, expected = calibrated(model, samples), reference(model, samples)
    unseen, spread = expected[-UNSEEN:], expected.std(axis=0)
    simulated = plan.run([saved(tmp_path / "all.npz", samples, slice(-UNSEEN, None))], "--simulate")
    assert not simulated.reports
    assert not warnings_of(plan)
    typical = np.sqrt(np.mean((simulated.outputs - unseen) ** 2 / spread**2))
    assert typical <= (0.04 if stated_error(plan) else 1e-3)
    if is_encrypted:
        run = plan.run([saved(tmp_path / "two.npz", samples, slice(-UNSEEN, 2 - UNSEEN))])
        errors = np.abs(run.outputs - unseen[:2])
        record(
            f"worst error {errors.max():.1e}, stated {stated_error(plan):.1e}, RMS {typical:.1e}"
        )
        assert np.all(errors <= 0.01 * spread + stated_error(plan))
        assert np.all(np.abs(run.outputs - simulated.outputs[:2]) <= 0.02 * spread)


def test_each_of_several_inputs_needs_its_array(tmp_path: Path) -> None:
    samples = CASES["siamese"](model := tmp_path / "model.onnx")
    plan = calibrated(model, samples)
    wrong = {
        "has no array b": {"a": samples["a"]},
        "has arrays of [3, 2] samples": {"a": samples["a"][:3], "b": samples["b"][:2]},
        "its array b has shape": {"a": samples["a"], "b": samples["b"][:, :5]},
    }
    for words, arrays in wrong.items():
        path = saved(tmp_path / "wrong.npz", arrays, slice(None))
        assert words in plan.run([path], "--simulate").reports[0]


@pytest.mark.parametrize("ending", ["Sigmoid", "Softmax", "ArgMax"])
def test_pictures_and_masks_are_written(ending: str, tmp_path: Path) -> None:
    net, model = Net(ending), tmp_path / "model.onnx"
    scores = net.conv(net.input(net.pictures(3, 6, 9)), 3, 3)
    net.save(model, [net.op(ending, scores, **({} if ending == "Sigmoid" else {"axis": 1}))])
    plan, inputs = calibrated(model, net.samples), saved(tmp_path / "x.npz", net.samples, slice(2))
    done = call("hyphen-run", plan.path, inputs, "--simulate", "--output", tmp_path / "out.png")
    assert done.returncode == 0, done.stderr
    for index, values in enumerate(reference(model, net.samples)[:2].reshape(2, -1, 6, 9)):
        picture = np.asarray(Image.open(tmp_path / f"out-{index}.png"))
        if ending == "Sigmoid":
            np.testing.assert_allclose(picture, 255 * values.transpose(1, 2, 0), atol=0.51)
        else:
            np.testing.assert_equal(picture, values.argmax(0) if ending == "Softmax" else values[0])
