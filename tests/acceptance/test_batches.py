"""Real models in batches, against ONNX Runtime."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from cifar import DEMO, SHARED, images, reference
from programs import Plan, call, compile_plan
from zoo import CALIBRATION, SQUARE_MODELS, mnist

PlanOf = Callable[..., Plan]
Record = Callable[[str], None]

PERCEPTRON = SHARED / "models/mnist_mlp.onnx"
CRYPTONETS = SQUARE_MODELS[0]
EXPLODING = 374


def exchange(plan: Plan, inputs: Path, key: str = "secret.key") -> list[dict[str, object]]:
    """The results of the four steps between two parties."""
    keys, query, answer = (plan.path.with_name(name) for name in ["keys", "query", "answer"])
    call("hyphen-run", "keygen", plan.path, "-o", keys)
    call("hyphen-run", "encrypt", plan.path, inputs, "--key", keys / key, "-o", query)
    call("hyphen-run", "eval", plan.path, query, "--keys", keys / "eval.keys", "-o", answer)
    done = call("hyphen-run", "decrypt", plan.path, answer, "--key", keys / "secret.key", "--json")
    assert done.stdout, done.stderr
    return list(json.loads(done.stdout)["results"])


def test_a_perceptron_with_relus(tmp_path: Path, record: Record) -> None:
    np.save(samples := tmp_path / "samples.npy", mnist()(CALIBRATION))
    options = ["--batch", "500", "--calibrate", str(samples)]
    plan = compile_plan(PERCEPTRON, tmp_path / "plan.bin", *options)
    inputs = mnist()(range(500)).reshape(-1, 1, 28, 28)
    run, each = plan.run(inputs), plan.figures["per_input"]
    agreement = np.mean(run.outputs.argmax(1) == reference(PERCEPTRON, inputs).argmax(1))
    record(f"groups of {plan.figures['params']['batch']}; {agreement:.1%} agree; {each}")
    assert not run.reports
    assert agreement >= 0.995
    assert each["query_bytes"] <= 256 * 2**10
    assert each["rotations"] * plan.figures["params"]["batch"] == run.counts["rotations"]


def test_groups_keep_their_order_under_a_public_key(tmp_path: Path) -> None:
    np.save(samples := tmp_path / "samples.npy", CRYPTONETS.inputs(CALIBRATION))
    options = ["--batch", "60", "--calibrate", str(samples)]
    plan = compile_plan(CRYPTONETS.path, tmp_path / "plan.bin", *options)
    inputs = CRYPTONETS.inputs(range(2 * plan.figures["params"]["batch"] + 3))
    expected = CRYPTONETS.reference(inputs)
    inputs[5] = 1e6
    np.save(given := tmp_path / "inputs.npy", inputs)
    results = exchange(plan, given, "public.key")
    assert "error" in results.pop(5)
    outputs = np.array([result["output"] for result in results])
    assert np.abs(outputs - np.delete(expected, 5, axis=0)).max() <= 0.05


def test_many_inputs_with_no_batch_are_told_once(tmp_path: Path, plan_of: PlanOf) -> None:
    plan = plan_of(CRYPTONETS.path)
    for count, notes in [(3, 0), (20, 1)]:
        np.save(given := tmp_path / "inputs.npy", CRYPTONETS.inputs(range(count)))
        assert call("hyphen-run", plan.path, given).stderr.count(f"--batch {count}") == notes


@pytest.mark.long
def test_exploding_samples_warn_of_lost_groups(tmp_path: Path, record: Record) -> None:
    np.save(samples := tmp_path / "samples.npy", images(100, first=300))
    plan = compile_plan(DEMO, tmp_path / "plan.bin", "--batch", "64", "--calibrate", str(samples))
    (warning,) = (note for note in plan.figures["notes"] if "groups will be lost" in note)
    record(warning)
    assert "1.00% of the samples" in warning


@pytest.mark.long
def test_one_process_loses_only_the_exploding_image(plan_of: PlanOf, record: Record) -> None:
    plan, inputs = plan_of(DEMO, "--batch 65"), images(65, first=EXPLODING - 40)
    run = plan.run(inputs)
    error = run.worst_error(reference(DEMO, inputs))
    record(f"groups of {plan.figures['params']['batch']}; {run.reports}; worst error {error:.2g}")
    assert list(run.reports) == [40]
    assert error <= 0.02


@pytest.mark.long
def test_two_parties_get_no_wrong_answer(tmp_path: Path, plan_of: PlanOf, record: Record) -> None:
    plan, inputs = plan_of(DEMO, "--batch 65"), images(65, first=EXPLODING - 40)
    np.save(given := tmp_path / "inputs.npy", inputs)
    results, batch = exchange(plan, given), plan.figures["params"]["batch"]
    lost = [index for index, result in enumerate(results) if "error" in result]
    record(f"{len(lost)} lost: {results[40]['error']}")
    assert lost == [index for index in range(65) if index // batch == 40 // batch]
    for result, expected in zip(results, reference(DEMO, inputs), strict=True):
        assert "error" in result or np.abs(np.array(result["output"]) - expected).max() <= 0.02
