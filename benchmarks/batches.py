"""Time batches for each input, encrypted, on two threads with AVX2.

With --first-release, each is set beside that release's time for one input alone. The table goes to
standard output, and the exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from image_sets import Array, cifar, classes, mnist
from measurements import MODEL, REPOSITORY, Finished, MeasurementError, execute
from rows import GIB, Row, print_table, ratio

KIB = 2**10
SINGLE_RUNS = 3


@dataclass(frozen=True)
class Case:
    name: str
    model: Path
    inputs: Array
    samples: Array | None
    speedup: float
    most_gib: float | None = None
    most_query_kib: float | None = None
    """For each input."""


def cases(shared: Path, folder: Path) -> Iterator[Case]:
    digits, perceptron = mnist(shared).inputs, shared / "models/mnist_mlp.onnx"
    samples = digits[2000:3000]
    yield Case("mnist-100", perceptron, digits[:100], samples, 30)
    yield Case("mnist-1000", perceptron, digits[:1000], samples, 100, most_query_kib=256)
    yield Case("mnist-10000", perceptron, digits, samples, 150, most_gib=4)
    padded, cryptonets = mnist(shared, 2).inputs, shared / "models/zoo/heman_cryptonets_square.onnx"
    yield Case("cryptonets", cryptonets, padded[:4096], padded[5000:6000], 100)
    execute((sys.executable, str(shared / "cases.py"), str(folder), "fixed_batch_64"), None)
    known, table = np.load(folder / "fixed_batch_64.npz")["x"], folder / "fixed_batch_64.onnx"
    rows = np.random.default_rng(0).normal(size=(1000, known.shape[1])).astype(np.float32)
    yield Case("table", table, rows, known, 50, most_query_kib=8 * KIB / len(rows))
    yield Case("resnet20", MODEL, cifar(shared).inputs[:256], None, 10, most_gib=12)


def run(case: Case, programs: Path, folder: Path, inputs: Array, *options: str) -> Finished:
    plan, samples, given = (str(folder / name) for name in ["plan.bin", "samples.npy", "given.npy"])
    np.save(given, inputs)
    if case.samples is not None:
        np.save(samples, case.samples)
        options = (*options, "--calibrate", samples)
    execute((str(programs / "hyphenc"), str(case.model), "-o", plan, *options), None)
    return execute((str(programs / "hyphen-run"), plan, given, "--json", "--threads", "2"), "avx2")


def rows(case: Case, args: argparse.Namespace, folder: Path) -> Iterator[Row]:
    def milliseconds(finished: Finished) -> float:
        return 1e3 * float(finished.report()["seconds"]["evaluate"])

    single = args.first_release and run(case, args.first_release, folder, case.inputs[:SINGLE_RUNS])
    batched = run(case, args.bin, folder, case.inputs, "--batch", str(len(case.inputs)))
    measure, now = f"{case.name}: evaluate, each input", milliseconds(batched)
    if single:
        yield ratio(measure, milliseconds(single), now, "ms", at_least=case.speedup)
    else:
        yield Row(measure, "ms", now)

    found = [result["top"] for result in batched.report()["results"]]
    agreement = 100 * float(np.mean(np.array(found) == classes(case.model, case.inputs)))
    yield Row(f"{case.name}: ONNX Runtime's class", "%", agreement, at_least=99.5)
    if case.most_gib:
        yield Row(f"{case.name}: peak", "GiB", batched.peak_bytes / GIB, at_most=case.most_gib)
    if case.most_query_kib:
        inspect = (str(args.bin / "hyphenc"), "inspect", str(folder / "plan.bin"), "--json")
        figures = execute(inspect, None).report()
        batch = figures["params"]["batch"]
        places = -(-len(case.inputs) // batch) * batch
        each = figures["per_input"]["query_bytes"] * places / len(case.inputs) / KIB
        yield Row(f"{case.name}: query, each input", "KiB", each, at_most=case.most_query_kib)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--first-release", type=Path, metavar="DIR", help="its programs, to compare with")
    add("--bin", type=Path, default=REPOSITORY / "target/release", help="this release's")
    add("--shared", type=Path, default=REPOSITORY.parent / "shared", help="models and images")
    add("--only", nargs="*", metavar="NAME", help="the cases to run (all)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        try:
            every = cases(args.shared, Path(name))
            chosen = [case for case in every if not args.only or case.name in args.only]
            table = [row for case in chosen for row in rows(case, args, Path(name))]
        except (MeasurementError, FileNotFoundError) as error:
            print(error, file=sys.stderr)
            return 1
    return print_table(table)


if __name__ == "__main__":
    sys.exit(main())
