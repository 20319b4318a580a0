"""Runs a plan through the mock driver, counts the card's work, and predicts the time on an A100."""

import argparse
import json
import math
import os
import re
import subprocess
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
RUNNER = HERE.parents[2] / "target/release/hyphen-run"

# An A100 with 40 GB. docs/gpu.md explains the model.
MULTIPROCESSORS = 108
BLOCK_THREADS = 256
BYTES_A_SECOND = 0.8 * 1555e9
PRODUCTS_A_SECOND = MULTIPROCESSORS * 64 * 1.41e9 / 26
LAUNCH_SECONDS = 4e-6

Event = list[str]


@dataclass
class Tally:
    launches: int = 0
    moved: int = 0
    products: int = 0
    overlapped: float = 0.0
    in_turn: float = 0.0

    def add(self, threads: int, read: int, written: int, products: int) -> None:
        blocks = threads / BLOCK_THREADS
        idle = math.ceil(blocks / MULTIPROCESSORS) * MULTIPROCESSORS / blocks
        memory, arithmetic = (read + written) / BYTES_A_SECOND, idle * products / PRODUCTS_A_SECOND
        self.launches += 1
        self.moved += read + written
        self.products += products
        self.overlapped += LAUNCH_SECONDS + max(memory, arithmetic)
        self.in_turn += LAUNCH_SECONDS + memory + arithmetic

    def row(self, name: str) -> str:
        counts = f"{self.launches:,} | {self.moved / 1e9:.1f} | {self.products / 1e9:.2f}"
        return f"| {name} | {counts} | {self.overlapped * 1e3:.0f} to {self.in_turn * 1e3:.0f} |"


def run(plan: str, sample: str) -> tuple[str, list[Event]]:
    """The result as JSON, and the mock driver's log."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([HERE / "build.sh", folder], check=True)
        environment = os.environ | {"LD_LIBRARY_PATH": folder, "MOCK_DRIVER": f"log={folder}/log"}
        command = [str(RUNNER), plan, sample, "--gpu", "--json"]
        result = subprocess.check_output(command, env=environment, text=True)
        return result, [line.split() for line in Path(folder, "log").read_text().splitlines()]


def last(events: list[Event], kind: str, before: int) -> int:
    return max(at for at, event in enumerate(events[:before]) if event[0] == kind)


def evaluation(events: list[Event]) -> list[Event]:
    """From the wait that ends the set-up. After the self-check, set-up has no inverse NTT."""
    checked = last(events, "download", last(events, "launch", len(events)))
    inverse = ["launch", "inverse_tiles"]
    first = next(at for at in range(checked, len(events)) if events[at][:2] == inverse)
    return events[last(events, "wait", first) + 1 :]


def report(result: str, events: list[Event]) -> str:
    work, summary = evaluation(events), json.loads(result)
    total, kernels = Tally(), defaultdict[str, Tally](Tally)
    for _, name, *figures in (event for event in work if event[0] == "launch"):
        for tally in (total, kernels[name]):
            tally.add(*map(int, figures))
    up, down = (sum(int(e[1]) for e in work if e[0] == kind) for kind in ("upload", "download"))
    waits = work[: last(work, "launch", len(work))].count(["wait"])
    peak = max(int(event[2]) for event in events if event[0] == "allocate")
    counts, answer = summary["counts"], summary["results"][0]
    by_time = sorted(kernels.items(), key=lambda item: -item[1].overlapped)
    lines = [
        "| One input | |",
        "| --- | --- |",
        f"| Rotations, bootstraps | {counts['rotations']}, {counts['bootstraps']} |",
        f"| Decrypted answer | class {answer['top']}, score {max(answer['output']):.3f} |",
        f"| Launches | {total.launches:,} |",
        f"| Bytes moved on the card | {total.moved / 1e9:.1f} GB |",
        f"| Bytes to the card, and back | {up / 1e6:.1f} MB, {down / 1e6:.1f} MB |",
        f"| Waits for the card before the last launch | {waits} |",
        f"| Peak memory on the card, with keys and weights | {peak / 2**30:.2f} GiB |",
        f"| Time on an A100, **predicted** | {total.overlapped:.2f} to {total.in_turn:.2f} s |",
        "",
        "| Kernel | Launches | GB moved | Products, billions | Predicted ms |",
        "| --- | ---: | ---: | ---: | ---: |",
        *(tally.row(f"`{name}`") for name, tally in by_time),
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan")
    parser.add_argument("input", help="a file with one input")
    parser.add_argument("--update", type=Path, help="a page whose marked tables are replaced")
    args = parser.parse_args()
    tables = report(*run(args.plan, args.input))
    print(tables, end="")
    if args.update:
        marked = r"(?s)(?<=<!-- counts -->\n).*(?=<!-- end of counts -->)"
        page, found = re.subn(marked, tables, args.update.read_text())
        if not found:
            parser.error(f"{args.update} has no marked tables")
        args.update.write_text(page)


if __name__ == "__main__":
    main()
