"""Runs a plan through the mock driver, counts the card's work, and bounds its time on an A100."""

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

# An A100 with 40 GB. docs/gpu.md explains each figure.
MULTIPROCESSORS = 108
INSTRUCTIONS_A_SECOND = MULTIPROCESSORS * 64 * 1.41e9
MEMORY_BYTES_A_SECOND = 0.8 * 1555e9
CACHE_BYTES_A_SECOND = 4e12
BUS_BYTES_A_SECOND = 20e9
LAUNCH_SECONDS = 4e-6
CALL_SECONDS = 2e-6
INSTRUCTIONS_A_PRODUCT = defaultdict(
    lambda: 19,
    convert_columns=12,
    convert_tiles=27,
    inverse_columns=27,
    inverse_tiles=27,
    plain_columns=27,
    plain_tiles=27,
)

Event = list[str]


@dataclass
class Tally:
    launches: int = 0
    small_launches: int = 0
    moved: int = 0
    loaded: int = 0
    products: int = 0
    arithmetic_seconds: float = 0.0
    idle_seconds: float = 0.0

    def add(self, launch: Event) -> None:
        blocks, _, read, written, loaded, products = map(int, launch[3:])
        seconds = products * INSTRUCTIONS_A_PRODUCT[launch[1]] / INSTRUCTIONS_A_SECOND
        places = math.ceil(blocks / MULTIPROCESSORS) * MULTIPROCESSORS
        self.launches += 1
        self.small_launches += blocks < 2 * MULTIPROCESSORS
        self.moved += read + written
        self.loaded += loaded
        self.products += products
        self.arithmetic_seconds += seconds
        self.idle_seconds += seconds * (places / blocks - 1)

    def row(self, name: str) -> str:
        traffic = f"{self.moved / 1e9:.1f} | {self.loaded / 1e9:.1f}"
        return f"| `{name}` | {self.launches:,} | {traffic} | {self.products / 1e9:.2f} |"


def run(plan: str, sample: str) -> tuple[str, list[Event]]:
    """The result as JSON, and the mock driver's log. One thread makes the launches repeatable."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([HERE / "build.sh", folder], check=True)
        environment = os.environ | {
            "LD_LIBRARY_PATH": folder,
            "XDG_CACHE_HOME": folder,
            "MOCK_DRIVER": f"log={folder}/log;count=1",
        }
        command = [str(RUNNER), plan, sample, "--gpu", "--json", "--threads", "1"]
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


def times(total: Tally, work: list[Event]) -> list[str]:
    """The floor, and what it leaves out."""
    copied = sum(int(event[1]) for event in work if event[0] in ("upload", "download"))
    calls = total.launches + 2 * sum(event[0] == "allocate" for event in work)
    small = f"{total.small_launches:,} launches under {2 * MULTIPROCESSORS} blocks"
    costs = [
        ("Arithmetic: **the floor**", f"{total.products / 1e9:.1f} billion products"),
        ("Multiprocessors left idle", small),
        ("The card's memory", f"{total.moved / 1e9:.1f} GB moved"),
        ("The L2 cache", f"{total.loaded / 1e9:.1f} GB loaded"),
        ("Gaps between launches", f"{total.launches:,} launches"),
        ("The host's calls to the driver", f"{calls:,} calls"),
        ("The bus", f"{copied / 1e6:.1f} MB"),
    ]
    seconds = [
        total.arithmetic_seconds,
        total.idle_seconds,
        total.moved / MEMORY_BYTES_A_SECOND,
        total.loaded / CACHE_BYTES_A_SECOND,
        total.launches * LAUNCH_SECONDS,
        calls * CALL_SECONDS,
        copied / BUS_BYTES_A_SECOND,
    ]
    rows = zip(
        [*costs, ("All of these, if none hides another", "")], [*seconds, sum(seconds)], strict=True
    )
    return [f"| {name} | {count} | {1e3 * cost:.0f} |" for (name, count), cost in rows]


def report(result: str, events: list[Event]) -> str:
    work, summary = evaluation(events), json.loads(result)
    total, kernels = Tally(), defaultdict[str, Tally](Tally)
    for launch in (event for event in work if event[0] == "launch"):
        total.add(launch)
        kernels[launch[1]].add(launch)
    waits = work[: last(work, "launch", len(work))].count(["wait"])
    peak = max(int(event[2]) for event in events if event[0] == "allocate")
    counts, answer = summary["counts"], summary["results"][0]
    by_time = sorted(kernels.items(), key=lambda item: -item[1].arithmetic_seconds)
    lines = [
        "| One input | |",
        "| --- | --- |",
        f"| Rotations, bootstraps | {counts['rotations']}, {counts['bootstraps']} |",
        f"| Decrypted answer | class {answer['top']}, score {max(answer['output']):.2f} |",
        f"| Waits for the card before the last launch | {waits} |",
        f"| Peak memory on the card, with keys and weights | {peak / 2**30:.2f} GiB |",
        "",
        "| Kernel | Launches | GB moved | GB loaded | Products, billions |",
        "| --- | ---: | ---: | ---: | ---: |",
        *(tally.row(name) for name, tally in by_time),
        "",
        "| Cost on an A100 | Count | Predicted ms |",
        "| --- | --- | ---: |",
        *times(total, work),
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
