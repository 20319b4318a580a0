"""Run the demo model under the paper's baseline, its packing and ours, and draw the README's chart."""

import argparse
import statistics
import sys
import tempfile
from dataclasses import dataclass
from html import escape
from pathlib import Path

from measurements import MODEL, PICTURE, REPOSITORY, MeasurementError, execute

PACKINGS = {
    "The paper's baseline": "--params paper --packing multiplexed",
    "The paper's packing": "--params paper --packing hyphen --gap 1,2:2,4:4,8",
    "Hyphen's default": "",
}
LABELS_WIDTH, PANEL_WIDTH, LONGEST_BAR, ROW_HEIGHT = 150, 270, 200, 30


@dataclass(frozen=True)
class Result:
    seconds: float
    rotations: int


def measure(programs: Path, runs: int) -> dict[str, Result]:
    """The plans take turns, so that a drift in the machine's speed falls on all alike."""
    with tempfile.TemporaryDirectory() as folder:
        plans = [f"{folder}/{index}.bin" for index in range(len(PACKINGS))]
        for plan, options in zip(plans, PACKINGS.values(), strict=True):
            execute((str(programs / "hyphenc"), str(MODEL), "-o", plan, *options.split()), None)
        commands = [(str(programs / "hyphen-run"), plan, str(PICTURE), "--json") for plan in plans]
        rounds = [[execute(command, None).report() for command in commands] for _ in range(runs)]
    return {
        name: Result(
            statistics.median(report["seconds"]["evaluate"] for report in reports),
            reports[0]["counts"]["rotations"],
        )
        for name, reports in zip(PACKINGS, zip(*rounds, strict=True), strict=True)
    }


def text(x: float, row: int, words: str) -> str:
    return f'<text x="{x:.0f}" y="{row * ROW_HEIGHT + 22}">{escape(words)}</text>'


def panel(left: int, title: str, values: list[float], pattern: str) -> list[str]:
    shapes = [text(left, 0, title)]
    for row, value in enumerate(values, start=1):
        width = LONGEST_BAR * value / max(values)
        colour = "#1f6fb2" if row == len(values) else "#a9b4bf"
        place = f'x="{left}" y="{row * ROW_HEIGHT + 7}" width="{width:.0f}" height="20"'
        shapes += [
            f'<rect {place} fill="{colour}"/>',
            text(left + width + 6, row, pattern.format(value)),
        ]
    return shapes


def draw(results: dict[str, Result]) -> str:
    width, height = LABELS_WIDTH + 2 * PANEL_WIDTH, (len(results) + 1) * ROW_HEIGHT + 8
    seconds = [result.seconds for result in results.values()]
    rotations = [float(result.rotations) for result in results.values()]
    size = f'width="{width}" height="{height}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">',
        f'<rect {size} fill="white"/>',
        *(text(8, row, name) for row, name in enumerate(results, start=1)),
        *panel(LABELS_WIDTH, "Time to evaluate one image", seconds, "{:.1f} s"),
        *panel(LABELS_WIDTH + PANEL_WIDTH, "Rotations of every kind", rotations, "{:,.0f}"),
        "</svg>",
    ]
    return "\n".join(lines) + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--runs", type=int, default=3, metavar="N", help="of each plan, for the median (3)")
    add("--bin", type=Path, default=REPOSITORY / "target/release", help="Hyphen's programs")
    add("--output", type=Path, default=REPOSITORY / "docs/images/packings.svg")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    try:
        results = measure(args.bin, args.runs)
    except MeasurementError as error:
        print(error, file=sys.stderr)
        return 1
    args.output.write_text(draw(results))
    for name, result in results.items():
        print(f"{name}: {result.seconds:.2f} s, {result.rotations} rotations")
    return 0


if __name__ == "__main__":
    sys.exit(main())
