"""Run the demo model encrypted under many options, and set each prediction beside its measurement.

It first measures a cost table, as a user would. Each answer is checked against ONNX Runtime.
The exit status is 1 if an answer is wrong or a prediction is too far off.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import onnxruntime
from measurements import MODEL, REPOSITORY, MeasurementError, execute
from PIL import Image

GIB = 2**30
LOGIT_TOLERANCE, TIME_TOLERANCE, MEMORY_TOLERANCE = 0.05, 0.25, 0.15
PAPER = "--params paper --packing"
OPTIONS = [
    "",
    "--objective rotations",
    "--objective bootstraps",
    "--max-keys 24",
    f"{PAPER} multiplexed",
    f"{PAPER} hyphen-naive --gap 1,2:4,2:16,2",
    f"{PAPER} hyphen --gap 1,2:4,2:16,2",
    f"{PAPER} hyphen --gap 1,2:2,4:4,8",
    f"{PAPER} hyphen --gap 1,2:1,8:2,16",
    f"{PAPER} hyphen",
]
HEADINGS = "Options|Slide|RaS|IR|Other|Bootstraps|Seconds|Predicted|GiB|Predicted|Logit error"


def run(*words: object) -> tuple[str, int]:
    finished = execute(tuple(map(str, words)), None)
    return finished.output, finished.peak_bytes


def write_input(path: Path) -> list[float]:
    """Saves the demo picture as the model's input, and returns ONNX Runtime's logits."""
    session = onnxruntime.InferenceSession(MODEL)
    metadata = session.get_modelmeta().custom_metadata_map
    mean, std = (np.array(metadata[f"hyphen.{key}"].split(","), float) for key in ["mean", "std"])
    pixels = np.asarray(Image.open(REPOSITORY / "testdata/cat.png").convert("RGB")) / 255
    sample = ((pixels - mean) / std).transpose(2, 0, 1)[None].astype(np.float32)
    np.save(path, sample)
    return list(session.run(None, {session.get_inputs()[0].name: sample})[0].ravel())


def measure(programs: Path, folder: Path, options: str, expected: list[float]) -> bool:
    """Prints one row, and says whether it is within every tolerance."""
    plan = folder / "plan.bin"
    run(programs / "hyphenc", MODEL, "-o", plan, "--costs", folder / "costs.json", *options.split())
    report = json.loads(run(programs / "hyphenc", "inspect", plan, "--json")[0])
    printed, peak = run(programs / "hyphen-run", plan, folder / "input.npy", "--json")
    result, predicted = json.loads(printed), report["predicted"]
    seconds = result["seconds"]["evaluate"]
    error = float(np.abs(np.array(result["results"][0]["output"]) - expected).max())
    cells = [
        f"`{options}`" if options else "none",
        *(str(report["totals"][kind]) for kind in ["slide", "ras", "ir", "other", "bootstraps"]),
        *(f"{value:.1f}" for value in [seconds, predicted["seconds"]]),
        *(f"{value / GIB:.2f}" for value in [peak, predicted["peak_bytes"]]),
        f"{error:.4f}",
    ]
    print("| " + " | ".join(cells) + " |", flush=True)
    return bool(
        error <= LOGIT_TOLERANCE
        and abs(predicted["seconds"] / seconds - 1) <= TIME_TOLERANCE
        and abs(predicted["peak_bytes"] / peak - 1) <= MEMORY_TOLERANCE
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    default = REPOSITORY / "target/release"
    parser.add_argument("--bin", type=Path, default=default, help="Hyphen's programs")
    programs = parser.parse_args().bin
    headings = HEADINGS.split("|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        expected = write_input(folder / "input.npy")
        try:
            run(programs / "hyphen-run", "bench", "--table", folder / "costs.json")
            print("| " + " | ".join(headings) + " |", "| --- " * len(headings) + "|", sep="\n")
            within = [measure(programs, folder, options, expected) for options in OPTIONS]
        except MeasurementError as error:
            print(error, file=sys.stderr)
            return 1
    return int(not all(within))


if __name__ == "__main__":
    sys.exit(main())
