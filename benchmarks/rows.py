"""The table that each benchmark prints."""

from dataclasses import dataclass

GIB = 2**30


@dataclass(frozen=True)
class Row:
    """One figure, beside its target if it has one: a floor or a ceiling."""

    measure: str
    figures: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        too_high = self.at_most is not None and self.value > self.at_most
        return not (too_low or too_high)

    def __str__(self) -> str:
        if self.at_least is None and self.at_most is None:
            return f"| {self.measure} | {self.figures} | {self.value:.3g} | | |"
        target = f"at most {self.at_most}" if self.at_least is None else f"at least {self.at_least}"
        cells = [self.measure, self.figures, f"{self.value:.2f}", target]
        return "| " + " | ".join([*cells, "yes" if self.met else "NO"]) + " |"


def ratio(measure: str, top: float, bottom: float, unit: str = "s", **target: float) -> Row:
    return Row(measure, f"{top:.4g} {unit} / {bottom:.4g} {unit}", top / bottom, **target)


def print_table(rows: list[Row]) -> int:
    """Gives the exit status, which is 1 if a target is missed."""
    print("| Measure | Figures | Result | Target | Met |", "| --- " * 5 + "|", *rows, sep="\n")
    return int(not all(row.met for row in rows))
