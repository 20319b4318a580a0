"""Time real models, encrypted, on two threads with AVX2.

With --first-release, that release takes turns with this one, each with its own plans.
Plans are kept in --plans, so `--runs 0` only compiles.
The table goes to standard output, and the exit status is 1 if a target is missed.
"""

import argparse
import os
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from measurements import (
    CIFAR_NORMALISATION,
    MODEL,
    PICTURE,
    REPOSITORY,
    Finished,
    MeasurementError,
    execute,
)
from rows import GIB, Row, print_table, ratio


@dataclass(frozen=True)
class Case:
    """A model, and how many times as fast it should evaluate."""

    name: str
    model: Path
    speedup: float
    options: tuple[str, ...] = ()
    """Given to both releases."""
    new_options: tuple[str, ...] = ()
    """Given to this one alone."""
    memory: int | None = None
    most_gib: float | None = None
    whole_speedup: float | None = None


def cases(args: argparse.Namespace) -> Iterator[Case]:
    yield Case("resnet20", MODEL, 3, most_gib=6, whole_speedup=1.8)
    yield Case("resnet20-memory-4", MODEL, 2, memory=4, most_gib=4)
    yield Case("resnet20-small-keys", MODEL, 1, new_options=("--max-key-size", "0.65"))
    for model in args.aespa:
        yield Case(model.stem, model, 2.5, CIFAR_NORMALISATION)
    if args.relu:
        model, samples = args.relu
        yield Case(model.stem, model, 1.7, (*CIFAR_NORMALISATION, "--calibrate", str(samples)))
    if args.imagenet:
        yield Case(args.imagenet.stem, args.imagenet, 1.8, CIFAR_NORMALISATION, most_gib=8)


def runner(case: Case, programs: Path, plan: Path, *options: str) -> Callable[[], Finished]:
    """Compiles the case unless its plan is there, and gives a function that runs it."""
    memory = ("--memory", str(case.memory)) if case.memory else ()
    if not plan.exists():
        compiler = (str(programs / "hyphenc"), str(case.model), "-o", str(plan))
        execute((*compiler, *case.options, *options, *memory), None)
    command = (str(programs / "hyphen-run"), str(plan), str(PICTURE), "--json", "--threads", "2")
    return lambda: execute((*command, *memory), "avx2")


def evaluate(runs: list[Finished]) -> float:
    return float(statistics.median(run.report()["seconds"]["evaluate"] for run in runs))


def speedups(case: Case, old: list[Finished], new: list[Finished]) -> Iterator[Row]:
    yield ratio(f"{case.name}: evaluate", evaluate(old), evaluate(new), at_least=case.speedup)
    if case.whole_speedup:
        before, now = (statistics.median(run.wall for run in runs) for runs in (old, new))
        yield ratio(f"{case.name}: whole command", before, now, at_least=case.whole_speedup)


def rows(case: Case, args: argparse.Namespace) -> Iterator[Row]:
    turns = [runner(case, args.bin, args.plans / f"{case.name}.bin", *case.new_options)]
    if args.first_release:
        turns.append(runner(case, args.first_release, args.plans / f"first-{case.name}.bin"))
    rounds = [[run() for run in turns] for _ in range(args.runs)]
    if not rounds:
        return
    new = [each[0] for each in rounds]
    if args.first_release:
        yield from speedups(case, [each[1] for each in rounds], new)
    else:
        yield Row(f"{case.name}: evaluate", "s", evaluate(new))
    yield Row(f"{case.name}: bootstraps", "", new[0].report()["counts"]["bootstraps"])
    peak = max(run.peak_bytes for run in new) / GIB
    yield Row(f"{case.name}: peak memory", "GiB", peak, at_most=case.most_gib or 8)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--first-release", type=Path, metavar="DIR", help="its programs, to compare with")
    add("--bin", type=Path, default=REPOSITORY / "target/release", help="this release's")
    add("--plans", type=Path, required=True, metavar="DIR", help="where plans are kept")
    add("--runs", type=int, default=3, metavar="N", help="of each, for the median (3)")
    add("--aespa", type=Path, nargs="*", default=[], metavar="MODEL", help="CIFAR-10 ResNets")
    add("--relu", type=Path, nargs=2, metavar=("MODEL", "SAMPLES"), help="one with ReLU")
    add("--imagenet", type=Path, metavar="MODEL", help="an AESPA ResNet-18")
    add("--only", nargs="*", metavar="NAME", help="the cases to run (all)")
    args = parser.parse_args()
    os.makedirs(args.plans, exist_ok=True)
    chosen = [case for case in cases(args) if not args.only or case.name in args.only]
    try:
        table = [row for case in chosen for row in rows(case, args)]
    except MeasurementError as error:
        print(error, file=sys.stderr)
        return 1
    return print_table(table)


if __name__ == "__main__":
    sys.exit(main())
