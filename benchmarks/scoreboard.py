"""Run the FHE benchmarking suite's MNIST workloads and its single CIFAR-10 image.

Each step is a process of its own, as between a client and a server, and is timed from its start
to its exit. The table, in the suite's columns, goes to standard output.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from image_sets import Array, ImageSet, cifar, mnist
from measurements import MODEL, REPOSITORY, Finished, MeasurementError, execute

COLUMNS = [
    "Workload",
    "Keys",
    "Input",
    "Result",
    "Keygen",
    "Encrypt",
    "Compute",
    "Decrypt",
    "Right",
]


@dataclass(frozen=True)
class Workload:
    name: str
    model: Path
    data: ImageSet
    count: int
    samples: Array | None = None


def workloads(shared: Path, most: int) -> Iterator[Workload]:
    digits, perceptron = mnist(shared), shared / "models/mnist_mlp.onnx"
    for count in (count for count in [1, 100, 1000, 10000] if count <= most):
        yield Workload(f"MNIST, {count:,}", perceptron, digits, count, digits.inputs[2000:3000])
    yield Workload("CIFAR-10 on ResNet-20, 1", MODEL, cifar(shared), 1)


def size(path: Path) -> str:
    megabytes = path.stat().st_size / 1e6
    return f"{megabytes / 1e3:.2f} GB" if megabytes >= 1e3 else f"{megabytes:.3g} MB"


def measure(workload: Workload, programs: Path, folder: Path) -> list[str]:
    def step(program: str, *words: object) -> Finished:
        return execute((str(programs / program), *map(str, words)), None)

    plan, client, query, answer = (folder / name for name in ["plan", "client", "query", "answer"])
    inputs, samples, keys = folder / "inputs.npy", folder / "samples.npy", folder / "keys"
    np.save(inputs, workload.data.inputs[: workload.count])
    options: list[object] = ["--batch", workload.count]
    if workload.samples is not None:
        np.save(samples, workload.samples)
        options += ["--calibrate", samples]
    step("hyphenc", workload.model, "-o", plan, *options)
    step("hyphenc", "client", plan, "-o", client)
    steps = [
        step("hyphen-run", "keygen", client, "-o", keys),
        step("hyphen-run", "encrypt", client, inputs, "--key", keys / "secret.key", "-o", query),
        step("hyphen-run", "eval", plan, query, "--keys", keys / "eval.keys", "-o", answer),
        step("hyphen-run", "decrypt", client, answer, "--key", keys / "secret.key", "--json"),
    ]
    found = [result["top"] for result in steps[-1].report()["results"]]
    right = np.mean(found == workload.data.labels[: workload.count])
    sizes = map(size, [keys / "eval.keys", query, answer])
    return [workload.name, *sizes, *(f"{each.wall:.2f} s" for each in steps), f"{right:.1%}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--bin", type=Path, default=REPOSITORY / "target/release", help="Hyphen's programs")
    add("--shared", type=Path, default=REPOSITORY.parent / "shared", help="models and images")
    add("--most", type=int, default=10000, metavar="N", help="the largest MNIST workload (10000)")
    args = parser.parse_args()
    table = [COLUMNS, ["---"] * len(COLUMNS)]
    try:
        for workload in workloads(args.shared, args.most):
            with tempfile.TemporaryDirectory() as folder:
                table.append(measure(workload, args.bin, Path(folder)))
    except (MeasurementError, FileNotFoundError) as error:
        print(error, file=sys.stderr)
        return 1
    print(*(f"| {' | '.join(row)} |" for row in table), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
