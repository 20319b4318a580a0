"""The measurements behind compare.py. Each is made once, in a process of its own."""

import json
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parent.parent
PEERS = REPOSITORY / "benchmarks/peers"
MODEL = REPOSITORY / "testdata/resnet20_aespa.onnx"
PICTURE = REPOSITORY / "testdata/cat.png"
# For a model whose file does not state them. They do not change its time.
CIFAR_MEAN = (0.4914, 0.4822, 0.4465)
CIFAR_STD = (0.2023, 0.1994, 0.2010)
CIFAR_NORMALISATION = (
    "--mean",
    ",".join(map(str, CIFAR_MEAN)),
    "--std",
    ",".join(map(str, CIFAR_STD)),
)

Record = dict[str, Any]


class MeasurementError(Exception):
    """A program could not start, or failed."""


@dataclass(frozen=True)
class Finished:
    """What a program printed, and what it took."""

    output: str
    wall: float
    peak_bytes: int

    def report(self) -> Record:
        return dict(json.loads(self.output))

    def lines(self) -> list[Record]:
        return [json.loads(line) for line in self.output.splitlines() if line.startswith("{")]


@dataclass(frozen=True)
class NetworkRun:
    """Median seconds, and the highest peak, of the runs on one picture."""

    backend: str
    evaluate: float
    wall: float
    peak_bytes: int


def execute(command: tuple[str, ...], simd: str | None) -> Finished:
    environment = dict(os.environ, HYPHEN_SIMD=simd) if simd else None
    print(*([f"HYPHEN_SIMD={simd}"] if simd else []), *command, file=sys.stderr)
    start = time.perf_counter()
    try:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
    except OSError as error:
        raise MeasurementError(f"cannot start {command[0]}: {error}") from error
    with process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise MeasurementError(f"{' '.join(command)} ended with status {process.returncode}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Finished(output, time.perf_counter() - start, peak_bytes)


@dataclass
class Measurements:
    """Runs programs on demand, and remembers them so that every row sees the same figures."""

    programs: Path
    plans: Path
    runs: int
    poulpy_dir: Path | None
    peer_cache: Path | None
    finished: dict[tuple[tuple[str, ...], str | None, int], Finished] = field(default_factory=dict)

    def once(self, *words: object, simd: str | None = None, run: int = 0) -> Finished:
        command = tuple(map(str, words))
        if (command, simd, run) not in self.finished:
            self.finished[command, simd, run] = execute(command, simd)
        return self.finished[command, simd, run]

    def cases(self, *words: object) -> list[Record]:
        known = len(self.finished)
        finished = self.once(*words)
        if len(self.finished) > known:
            print(finished.output, end="", file=sys.stderr)
        return finished.lines()

    def peer(self, name: str, *words: object) -> list[Record]:
        """A peer's cases, from the cache if that has them."""
        if self.peer_cache is None:
            return self.cases(*words)
        kept = json.loads(self.peer_cache.read_text()) if self.peer_cache.exists() else {}
        if name not in kept:
            kept[name] = self.cases(*words)
            self.peer_cache.write_text(json.dumps(kept, indent=1))
        return list(kept[name])

    def lattigo(self, op: str) -> list[Record]:
        script = (sys.executable, PEERS / "peer_bench.py")
        return self.peer(f"lattigo {op}", *script, "--peer", "lattigo", "--op", op)

    def poulpy(self) -> Record:
        return self.peer("poulpy", PEERS / "poulpy/run", *filter(None, [self.poulpy_dir]))[0]

    def hyphen(self, op: str) -> list[Record]:
        program = self.programs / "hyphen-run"
        return self.cases(program, "bench", "--op", op, "--threads", 1, "--json")

    def plan(self, model: Path) -> Path:
        return self.plans / f"{model.stem}.bin"

    def compiled(self, model: Path) -> Finished:
        options = () if model == MODEL else CIFAR_NORMALISATION
        return self.once(self.programs / "hyphenc", model, "-o", self.plan(model), *options)

    def key_bytes(self) -> int:
        self.compiled(MODEL)
        report = self.once(self.programs / "hyphenc", "inspect", self.plan(MODEL), "--json")
        return int(json.loads(report.output)["totals"]["key_bytes"])

    def network(
        self,
        model: Path = MODEL,
        threads: int = 2,
        memory: int | None = None,
        simd: str | None = None,
        runs: int | None = None,
    ) -> NetworkRun:
        self.compiled(model)
        command = [self.programs / "hyphen-run", self.plan(model), PICTURE, "--json"]
        options = ["--threads", threads, *(["--memory", memory] if memory else [])]
        count = runs or self.runs
        done = [self.once(*command, *options, simd=simd, run=run) for run in range(count)]
        reports = [json.loads(run.output) for run in done]
        return NetworkRun(
            backend=reports[0]["backend"],
            evaluate=statistics.median(report["seconds"]["evaluate"] for report in reports),
            wall=statistics.median(run.wall for run in done),
            peak_bytes=max(run.peak_bytes for run in done),
        )
