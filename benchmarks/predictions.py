"""Set the time that hyphenc shows for each model, with no --costs, beside the measured one.

The exit status is 1 if any is too far off.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from measurements import REPOSITORY, MeasurementError, Measurements
from rows import Row, print_table

TOLERANCE = 0.3


def check(data: Measurements, model: Path) -> Row:
    compiler, runtime, plan = data.programs / "hyphenc", data.programs / "hyphen-run", model
    if model.suffix == ".onnx":
        plan = data.plan(model)
        data.once(compiler, model, "-o", plan)
    predicted = data.once(compiler, "inspect", plan, "--json").report()["predicted"]["seconds"]
    runs = [data.once(runtime, plan, "--json", run=run).report() for run in range(data.runs)]
    measured = statistics.median(run["seconds"]["evaluate"] for run in runs)
    figures = f"{predicted:.3g} s predicted, {measured:.3g} s measured"
    return Row(f"{model.stem}: error", figures, abs(predicted / measured - 1), at_most=TOLERANCE)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("models", nargs="+", type=Path, metavar="MODEL", help="an .onnx file, or a plan")
    add("--runs", type=int, default=3, metavar="N", help="of each model, for the median (3)")
    add("--bin", type=Path, default=REPOSITORY / "target/release", help="Hyphen's programs")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    with tempfile.TemporaryDirectory() as plans:
        data = Measurements(args.bin, Path(plans), args.runs, None, None)
        try:
            rows = [check(data, model) for model in args.models]
        except MeasurementError as error:
            print(error, file=sys.stderr)
            return 1
    return print_table(rows)


if __name__ == "__main__":
    sys.exit(main())
