"""This release's kernels against the first release's: on AVX2, and on the plan that it compiled."""

import shutil
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from measurements import MODEL, PICTURE, Finished, Measurements
from rows import GIB, Row

TARGET = 1.5


@dataclass(frozen=True)
class Turn:
    """What one release did in one round."""

    whole: Finished
    bootstrap: Finished
    keygen: Finished
    evaluation: Finished

    def loading(self) -> float:
        seconds = self.evaluation.report()["seconds"]
        return float(seconds["keygen"] + seconds["prepare"])


@dataclass(frozen=True)
class Releases:
    """Both releases' programs. In each round they take turns at each measurement."""

    data: Measurements
    first: Path

    def plan(self) -> Path:
        plan = self.data.plans / "first-release.bin"
        self.data.once(self.first / "hyphenc", MODEL, "-o", plan)
        return plan

    def round(self, run: int) -> tuple[Turn, Turn]:
        plan, keys = self.plan(), self.data.plans / "keys"
        programs = [self.first / "hyphen-run", self.data.programs / "hyphen-run"]
        query, answer = keys / "query.bin", keys / "answer.bin"

        def once(program: Path, *words: object) -> Finished:
            return self.data.once(program, *words, simd="avx2", run=run)

        def parties(program: Path) -> tuple[Finished, Finished]:
            keygen = once(program, "keygen", plan, "-o", keys, "--threads", 2)
            once(program, "encrypt", plan, PICTURE, "--key", keys / "secret.key", "-o", query)
            files = ("--keys", keys / "eval.keys", "-o", answer)
            evaluation = once(program, "eval", plan, query, *files, "--threads", 2, "--json")
            shutil.rmtree(keys, ignore_errors=True)
            return keygen, evaluation

        whole = [once(each, plan, PICTURE, "--threads", 2, "--json") for each in programs]
        alone = ("bench", "--op", "bootstrap", "--threads", 1, "--json")
        bootstraps = [once(each, *alone) for each in programs]
        first, this = (Turn(whole[i], bootstraps[i], *parties(programs[i])) for i in (0, 1))
        return first, this

    def rows(self) -> Iterator[Row]:
        rounds = [self.round(run) for run in range(self.data.runs)]

        def row(measure: str, unit: str, figure: Callable[[Turn], float], floor: float) -> Row:
            pairs = [(figure(first), figure(this)) for first, this in rounds]
            first, this = (statistics.median(side) for side in zip(*pairs, strict=True))
            gain = statistics.median(first / this for first, this in pairs)
            figures = f"{first:.2f} {unit} / {this:.2f} {unit}"
            return Row(f"{measure}: first release over this", figures, gain, at_least=floor)

        def bootstrap(turn: Turn, field: str) -> float:
            return float(turn.bootstrap.lines()[0][field])

        def evaluate(turn: Turn) -> float:
            return float(turn.whole.report()["seconds"]["evaluate"])

        yield row("ResNet-20, evaluate", "s", evaluate, TARGET)
        yield row("Bootstrap", "s", lambda turn: bootstrap(turn, "median_ms") / 1000, TARGET)
        first, this = (
            statistics.median(bootstrap(turn, "precision_bits") for turn in side)
            for side in zip(*rounds, strict=True)
        )
        # The worst slot differs by a few tenths of a bit from one set of keys to the next.
        figures = f"{this:.1f} bits - {first:.1f} bits"
        yield Row("Bootstrap's worst slot: this less the first", figures, this - first, -0.5)
        yield row("Key generation", "s", lambda turn: turn.keygen.wall, TARGET)
        yield row("Loading keys and weights", "s", Turn.loading, TARGET)
        yield row("Peak memory", "GiB", lambda turn: turn.whole.peak_bytes / GIB, 1)

        command = ("bench", "--trace", self.plan(), "--json")
        traced = self.data.once(self.data.programs / "hyphen-run", *command, simd="avx2").lines()
        for cores, floor in [(16, 13), (64, 30)]:
            (line,) = (line for line in traced if line["cores"] == cores)
            figures = f"{traced[0]['predicted_seconds']:.2f} s / {line['predicted_seconds']:.2f} s"
            measure = f"ResNet-20: 1 core over {cores}, predicted"
            yield Row(measure, figures, line["predicted_speedup"], at_least=floor)
