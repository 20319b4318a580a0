"""The planner's counts against those that the HyPHEN paper published."""

from collections.abc import Callable
from pathlib import Path

import pytest
from cifar import DEMO, images, reference
from programs import Plan, compile_plan
from resnet import write_resnet

PlanOf = Callable[..., Plan]
Record = Callable[[str], None]

PAPER = "--params paper --packing hyphen"
PAPERS_BEST_GAPS = "1,2:2,4:4,8"
FEWEST_PUBLISHED_ROTATIONS = 836


def papers_measure(plan: Plan) -> int:
    return plan.totals["slide"] + plan.totals["ras"] + plan.totals["ir"]


def described(plan: Plan) -> str:
    counts = ["rotations", "slide", "ras", "ir", "other", "bootstraps"]
    text = ", ".join(f"{count} {plan.totals[count]}" for count in counts)
    return f"{text}; predicted {plan.predicted_seconds:.1f} s"


@pytest.mark.parametrize(
    ("gaps", "rotations", "bootstraps"), [(PAPERS_BEST_GAPS, 919, 10), ("1,2:1,8:2,16", 789, 15)]
)
def test_papers_packing(
    gaps: str, rotations: int, bootstraps: int, plan_of: PlanOf, record: Record
) -> None:
    plan = plan_of(DEMO, f"{PAPER} --gap {gaps}")
    record(described(plan))
    assert papers_measure(plan) <= rotations
    assert plan.totals["bootstraps"] <= bootstraps


def test_papers_baseline(plan_of: PlanOf, record: Record) -> None:
    plan = plan_of(DEMO, "--params paper --packing multiplexed")
    record(described(plan))
    assert papers_measure(plan) <= 1.05 * 1876


def test_free_gaps_are_predicted_no_slower(plan_of: PlanOf, record: Record) -> None:
    free, pinned = plan_of(DEMO, PAPER), plan_of(DEMO, f"{PAPER} --gap {PAPERS_BEST_GAPS}")
    record(described(free))
    assert free.predicted_seconds <= pinned.predicted_seconds


@pytest.mark.parametrize(("objective", "most"), [("rotations", 340), ("bootstraps", 1)])
def test_objective(objective: str, most: int, plan_of: PlanOf, record: Record) -> None:
    plan = plan_of(DEMO, f"--objective {objective}")
    record(described(plan))
    assert plan.totals[objective] <= most
    assert plan_of(DEMO).predicted_seconds <= plan.predicted_seconds


def test_default_plan(plan_of: PlanOf, record: Record) -> None:
    plan = plan_of(DEMO)
    record(described(plan))
    assert plan.totals["rotations"] < FEWEST_PUBLISHED_ROTATIONS
    assert len(plan.figures["params"]["rings"]) > 1
    assert plan.figures["params"]["security_bits"] == 128
    assert plan.figures["solver"]["gap"] <= 0.01
    assert plan.figures["predicted"]["error"] <= 0.01


def test_small_keys(plan_of: PlanOf, record: Record) -> None:
    plan = plan_of(DEMO, "--max-key-size 0.65")
    record(described(plan))
    assert plan.totals["key_bytes"] <= 0.65 * 2**30
    assert plan.run(images(1), "--simulate").worst_error(reference(DEMO, images(1))) <= 1e-3


def test_compiling_twice_gives_the_same_bytes(tmp_path: Path, plan_of: PlanOf) -> None:
    again = compile_plan(DEMO, tmp_path / "again.bin")
    assert again.path.read_bytes() == plan_of(DEMO).path.read_bytes()


@pytest.mark.long
def test_resnet110(tmp_path: Path, record: Record) -> None:
    model = write_resnet(110, tmp_path / "resnet110.onnx")
    plan, again = (compile_plan(model, tmp_path / name) for name in ["plan.bin", "again.bin"])
    run = plan.run(images(2), "--simulate")
    error = run.worst_error(reference(model, images(2)))
    record(f"{described(plan)}; worst simulated error {error:.2g}")
    assert plan.path.read_bytes() == again.path.read_bytes()
    assert not run.reports
    assert error <= 1e-3
