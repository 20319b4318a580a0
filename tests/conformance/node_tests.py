#!/usr/bin/env python3
"""Runs ONNX's own node tests through `hyphenc` and `hyphen-run --simulate`.

    pip install -r tests/conformance/requirements.txt
    cargo build --release
    python tests/conformance/node_tests.py

A case's first input stays encrypted, and the others become constants. The client runs whatever
ends a model, so a case that it took part in runs again with a layer after it. Every case of a
supported operator passes, fails, or is listed with the reason why it is skipped. A case that the
compiler refuses is a failure, unless the refusal is one of those in REFUSALS.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx.backend.test.case.node import collect_testcases
from onnx.backend.test.case.test_case import TestCase

Array = NDArray[Any]

#: For exact operators, as a fraction of the largest expected value where that is above 1.
TOLERANCE = 1e-4
FLOATS = ("float16", "float32", "float64")

#: The refusals that docs/operators.md states: the operators, and the compiler's words.
REFUSALS = [
    ("BatchNormalization", "it is in training mode"),
    ("Dropout", "training_mode is set"),
    ("Dropout|MaxPool", "its output 2 is not supported"),
    ("Ceil|Floor|Mod|Round|Sign", "it runs only on the client"),
    ("Pow", "its exponent must be one number"),
    ("LogSoftmax|LpNormalization", "or has no value there"),
    ("Reciprocal", "no polynomial follows that through zero"),
    ("Mod", "fmod is set"),
    ("GatherElements", "its indices must come from an ArgMax"),
    ("MatMul", "its weights are a stack of several matrices"),
    ("Shape|Size", "does not depend on the input"),
]
#: Their expected values align corners with a size that is no whole number, or divide by taps that
#: lie beyond the padding.
DISPUTED = [
    "test_resize_downsample_scales_linear_align_corners",
    "test_resize_downsample_scales_cubic_align_corners",
    "test_averagepool_3d_dilations_large_count_include_pad_is_1_ceil_mode_is_True",
]


@dataclass(frozen=True)
class Verdict:
    """What became of one case."""

    kind: Literal["passed", "skipped", "failed"]
    detail: str = ""


def as_array(value: object) -> Array | None:
    """A case's input or output as an array, if it is a tensor."""
    if isinstance(value, onnx.TensorProto):
        return onnx.numpy_helper.to_array(value)
    return np.asarray(value) if isinstance(value, np.ndarray | np.generic) else None


def unsuitable(operator: str, data: Array, expected: list[Array]) -> str | None:
    """Why this data cannot be encrypted, if it cannot."""
    if data.dtype.name not in FLOATS:
        return "the input is not float16, float32 or float64"
    if operator.startswith("Cast") and expected[0].dtype.name not in FLOATS:
        return "the result is not float16, float32 or float64"
    if any(array.size == 0 for array in [data, *expected]):
        return "a tensor is empty"
    if not all(np.isfinite(array).all() for array in [data, *expected]):
        return "the data holds NaN or infinity"
    return None


def with_constants(model: onnx.ModelProto, inputs: list[Array]) -> onnx.ModelProto:
    """The model with every input but the first stored as a weight."""
    fixed = onnx.ModelProto()
    fixed.CopyFrom(model)
    for port, value in zip(model.graph.input[1:], inputs[1:], strict=True):
        fixed.graph.initializer.append(onnx.numpy_helper.from_array(value, port.name))
    del fixed.graph.input[1:]
    element = onnx.helper.np_dtype_to_tensor_dtype(inputs[0].dtype)
    fixed.graph.input[0].type.tensor_type.elem_type = element
    return fixed


def with_last_layer(model: onnx.ModelProto, expected: Array) -> onnx.ModelProto:
    """The model with an identity matrix after it, which keeps its operator on the server."""
    longer = onnx.ModelProto()
    longer.CopyFrom(model)
    graph, identity = longer.graph, np.eye(expected.shape[-1], dtype=expected.dtype)
    graph.initializer.append(onnx.numpy_helper.from_array(identity, "identity"))
    graph.node.append(onnx.helper.make_node("MatMul", [graph.output[0].name, "identity"], ["last"]))
    graph.output[0].name = "last"
    return longer


def compare(rows: Array, expected: list[Array], bound: float) -> Verdict:
    """Checks the rows that `--output` wrote, one for each sample, against every output."""
    wanted = sum(array.size for array in expected)
    if rows.size != wanted:
        return Verdict("failed", f"{rows.size} values, not {wanted}")
    ends = np.cumsum([array.size // len(rows) for array in expected])
    for actual, array in zip(np.split(rows, ends[:-1], axis=1), expected, strict=True):
        values = array.astype(np.float64).ravel()
        # A float16 expectation is itself rounded more coarsely than the tolerance.
        tolerance = float(np.finfo(np.float16).eps) if array.dtype == np.float16 else TOLERANCE
        allowed = bound + tolerance * max(1.0, np.abs(values).max())
        error = np.abs(actual.ravel() - values).max()
        if not error <= allowed:
            return Verdict("failed", f"off by {error:.3g}, where {allowed:.3g} is allowed")
    return Verdict("passed", "within the stated bound" if bound else "exactly")


@dataclass(frozen=True)
class Programs:
    """The folder that holds `hyphenc` and `hyphen-run`."""

    folder: Path

    def run(self, program: str, *arguments: str | Path) -> tuple[bool, str]:
        """Whether the program succeeded, and all that it printed."""
        command = [self.folder / program, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
        return done.returncode == 0, done.stdout + done.stderr

    def operators(self) -> set[str]:
        """The operators that `hyphenc --help` lists."""
        words = set(re.findall(r"\w+", self.run("hyphenc", "--help")[1].split("perators")[-1]))
        return {schema.name for schema in onnx.defs.get_all_schemas()} & words

    def judge(self, case: TestCase) -> Verdict:
        assert case.model is not None and case.data_sets
        operator = case.model.graph.node[0].op_type
        given = [[as_array(value) for value in values] for values in case.data_sets[0]]
        inputs, expected = ([array for array in part if array is not None] for part in given)
        if len(inputs) + len(expected) < sum(map(len, given)):
            return Verdict("skipped", "it passes a sequence or an optional, not a tensor")
        if operator == "Pad":
            # Its modes are tested on integers alone, though padding is the same for every type.
            inputs[0] = inputs[0].astype(np.float32)
        if reason := unsuitable(operator, inputs[0], expected):
            return Verdict("skipped", reason)

        if case.name in DISPUTED:
            return Verdict("skipped", "we answer as ONNX Runtime does, which is not as expected")

        model = with_constants(case.model, inputs)
        if operator == "LayerNormalization":
            del model.graph.output[1:], expected[1:]  # The statistics serve only for training.
        verdict, on_client = self.simulate(model, inputs[0], expected)
        is_tensor = len(expected) == 1 and expected[0].ndim and expected[0].dtype.name in FLOATS
        if not (verdict.kind == "passed" and on_client and is_tensor):
            return verdict
        second, _ = self.simulate(with_last_layer(model, expected[0]), inputs[0], expected)
        return verdict if second.kind == "skipped" else second

    def simulate(
        self, graph: onnx.ModelProto, sample: Array, expected: list[Array]
    ) -> tuple[Verdict, bool]:
        """The verdict, and whether the client took part."""
        operator = graph.graph.node[0].op_type
        with tempfile.TemporaryDirectory() as folder:
            model, data, plan, out = (Path(folder, name) for name in ("m", "x.npy", "p", "y.npy"))
            onnx.save(graph, model)
            np.save(data, sample)
            compiled, report = self.run(
                "hyphenc", model, "-o", plan, "--relu", "approx", "--calibrate", data
            )
            if not compiled:
                for operators, words in REFUSALS:
                    if re.fullmatch(operators, operator) and words in report:
                        return Verdict("skipped", f"refused, {operator}: {words}"), False
                return Verdict("failed", report), False
            ran, complaint = self.run("hyphen-run", plan, data, "--simulate", "--output", out)
            if not ran:
                return Verdict("failed", complaint), False
            stated = re.search(r"Error bound: (\S+) ", report)
            verdict = compare(np.load(out), expected, float(stated[1]) if stated else 0.0)
            return verdict, "runs on the client" in report


def main() -> int:
    parser = argparse.ArgumentParser(description="Runs ONNX's node tests in the simulator.")
    release = Path(__file__).resolve().parents[2] / "target" / "release"
    parser.add_argument("--programs", type=Path, default=release, help="the programs' folder")
    parser.add_argument("--only", default="", help="a regular expression for the cases' names")
    arguments = parser.parse_args()
    programs = Programs(arguments.programs)
    operators = programs.operators()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some generators overflow on purpose.
        cases = [
            case
            for case in collect_testcases()
            if case.model is not None
            and len(case.model.graph.node) == 1
            and case.model.graph.node[0].op_type in operators
            and re.search(arguments.only, case.name)
        ]

    names: dict[Verdict, list[str]] = defaultdict(list)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for case, verdict in zip(cases, pool.map(programs.judge, cases), strict=True):
            names[verdict].append(case.name)
    counts = dict.fromkeys(["passed", "skipped", "failed"], 0)
    for verdict in sorted(names, key=lambda verdict: (verdict.kind == "failed", verdict.detail)):
        counts[verdict.kind] += len(names[verdict])
        print(f"{len(names[verdict])} {verdict.kind}: {verdict.detail.strip()}")
        if verdict.kind != "passed":
            print("".join(f"    {name}\n" for name in names[verdict]), end="")
    print(", ".join(f"{count} {kind}" for kind, count in counts.items()))
    return 0 if counts["passed"] and not counts["failed"] else 1


if __name__ == "__main__":
    sys.exit(main())
