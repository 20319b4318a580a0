"""Run Hyphen beside its first release, Lattigo and Poulpy, one after another, and print the ratios.

Build first with `cargo build --release`, and install peers/requirements.txt.
Each measurement goes to standard error as it is made; the table goes to standard output.
The exit status is 1 if a target is missed or a measurement fails.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from measurements import REPOSITORY, MeasurementError, Measurements
from release import Releases
from rows import GIB, Row, print_table, ratio


def key_switching(data: Measurements, op: str) -> Iterator[Row]:
    for theirs in data.lattigo(op):
        log_q = 60 + 40 * (theirs["limbs"] - 1)  # as peers/peer_bench.py sets it
        ours = next(case for case in data.hyphen(op) if case["log_q"] >= log_q)
        measure = f"{op.title()}: Lattigo at log Q {log_q} over Hyphen at {ours['log_q']}"
        yield ratio(measure, theirs["median_ms"], ours["median_ms"], "ms", at_least=5)


def lattigo_bootstrap(data: Measurements) -> float:
    return float(data.lattigo("bootstrap")[0]["median_ms"]) / 1000


def bootstrap(data: Measurements) -> Iterator[Row]:
    (ours,) = data.hyphen("bootstrap")
    seconds = ours["median_ms"] / 1000
    yield ratio("Bootstrap: Lattigo over Hyphen", lattigo_bootstrap(data), seconds, at_least=10)
    yield Row("Bootstrap: worst slot", "bits", ours["precision_bits"], at_least=15)
    yield Row("Bootstrap: levels left", "levels", ours["levels_left"], at_least=9)


def poulpy(data: Measurements) -> Iterator[Row]:
    theirs, ours = data.poulpy()["median_ms"], data.hyphen("bootstrap")[0]["median_ms"]
    yield ratio("Bootstrap: Poulpy over Hyphen", theirs / 1000, ours / 1000, at_least=3)


def network(data: Measurements) -> Iterator[Row]:
    run, peer = data.network(), lattigo_bootstrap(data)
    yield ratio("ResNet-20: evaluate over a Lattigo bootstrap", run.evaluate, peer, at_most=0.2)
    yield ratio("ResNet-20: whole command over a Lattigo bootstrap", run.wall, peer, at_most=1)


def memory(data: Measurements) -> Iterator[Row]:
    free, tight = data.network(), data.network(memory=4)
    yield Row("ResNet-20: peak memory", "GiB", free.peak_bytes / GIB, at_most=8)
    yield Row("ResNet-20: evaluation keys", "GiB", data.key_bytes() / GIB, at_most=2)
    yield Row("With --memory 4: peak memory", "GiB", tight.peak_bytes / GIB, at_most=4)
    yield ratio("With --memory 4: evaluate over default", tight.evaluate, free.evaluate, at_most=2)


def threads(data: Measurements) -> Iterator[Row]:
    one, two = data.network(threads=1).evaluate, data.network().evaluate
    yield ratio("ResNet-20: 1 thread over 2", one, two, at_least=1.7)


def avx2(data: Measurements) -> Iterator[Row]:
    forced, best = data.network(simd="avx2"), data.network()
    measure = f"ResNet-20: {forced.backend} over {best.backend}"
    yield ratio(measure, forced.evaluate, best.evaluate, at_most=2.5)


def deeper(data: Measurements, model: Path) -> Iterator[Row]:
    deep, base = data.network(model=model).evaluate, data.network().evaluate
    yield ratio(f"{model.stem} over ResNet-20", deep, base, at_most=2.6)


def imagenet(data: Measurements, model: Path) -> Iterator[Row]:
    compiled, run = data.compiled(model), data.network(model=model, runs=1)
    yield Row(f"{model.stem}: compile", "s", compiled.wall, at_most=60)
    measure = f"{model.stem}: evaluate over a Lattigo bootstrap"
    yield ratio(measure, run.evaluate, lattigo_bootstrap(data), at_most=8)
    yield Row(f"{model.stem}: peak memory", "GiB", run.peak_bytes / GIB, at_most=16)


GROUPS: dict[str, Callable[[Measurements], Iterator[Row]]] = {
    "rotate": lambda data: key_switching(data, "rotate"),
    "multiply": lambda data: key_switching(data, "multiply"),
    "bootstrap": bootstrap,
    "poulpy": poulpy,
    "network": network,
    "memory": memory,
    "threads": threads,
    "avx2": avx2,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="*", choices=GROUPS, default=list(GROUPS), help="default: all")
    add("--runs", type=int, default=3, metavar="N", help="of each network, for the median (3)")
    add("--deeper", type=Path, metavar="MODEL", help="a CIFAR-10 ResNet-44, for one more row")
    add("--imagenet", type=Path, metavar="MODEL", help="an AESPA ResNet-18, for three more")
    add("--bin", type=Path, default=REPOSITORY / "target/release", help="Hyphen's programs")
    add("--poulpy-dir", type=Path, metavar="DIR", help="where Poulpy is built (in ~/.cache)")
    add("--peer-cache", type=Path, metavar="FILE", help="keeps the peers' times for later runs")
    add("--first-release", type=Path, metavar="DIR", help="its programs, for the rows against it")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    for programs in filter(None, [args.bin, args.first_release]):
        if not (programs / "hyphen-run").is_file():
            parser.error(f"{programs} has no hyphen-run; run `cargo build --release`")
    for model in filter(None, [args.deeper, args.imagenet]):
        if not model.is_file():
            parser.error(f"{model} is not a file")
    return args


def main() -> int:
    args = parse_arguments()
    groups = {name: GROUPS[name] for name in args.rows}
    if args.first_release:
        groups["first release"] = lambda data: Releases(data, args.first_release).rows()
    if args.deeper:
        groups["deeper"] = lambda data: deeper(data, args.deeper)
    if args.imagenet:
        groups["imagenet"] = lambda data: imagenet(data, args.imagenet)
    rows: list[Row] = []
    failed = False
    with tempfile.TemporaryDirectory() as plans:
        data = Measurements(args.bin, Path(plans), 0, args.poulpy_dir, args.peer_cache)
        # Each round runs every network once more, so that a slow minute falls on all alike.
        while data.runs < args.runs:
            data.runs += 1
            rows.clear()
            for name, group in list(groups.items()):
                try:
                    rows.extend(group(data))
                except MeasurementError as error:
                    print(f"{name}: {error}", file=sys.stderr)
                    del groups[name]
                    failed = True
    return max(print_table(rows), int(failed))


if __name__ == "__main__":
    sys.exit(main())
