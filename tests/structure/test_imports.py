"""The Rust sources depend on each other in one direction."""

from pathlib import Path

import pytest
from sources import Crate, Name

ROOT = Path(__file__).resolve().parents[2]

# The compiler's modules, in the order in which they run. Those in `SHARED` serve every pass.
SHARED = ["ir", "options"]
PASSES = [
    "import",
    "calibrate",
    "balance",
    "approximate",
    "fuse",
    "scale",
    "packing",
    "solve",
    "lower",
    "assemble",
    "budget",
    "predict",
    "pipeline",
]


def mutual_imports(crate: Crate) -> list[str]:
    edges = crate.edges()

    def takes(importer: Name, owner: Name) -> str:
        return f"{crate.modules[importer].path} takes {', '.join(sorted(edges[importer, owner]))}"

    return [f"{takes(a, b)}; {takes(b, a)}" for a, b in edges if a < b and (b, a) in edges]


def imports_of_later_passes(crate: Crate) -> list[str]:
    rank: dict[Name, int] = {(name,): 1 + at for at, name in enumerate(PASSES)}
    rank.update({(name,): 0 for name in SHARED})
    return [
        f"{crate.modules[importer].path} takes {', '.join(sorted(names))} from {owner[0]}"
        for (importer, owner), names in crate.edges().items()
        if rank.get(importer[:1], len(rank)) < rank.get(owner[:1], 0)
    ]


@pytest.mark.parametrize("name", sorted(path.parent.name for path in ROOT.glob("*/Cargo.toml")))
def test_no_two_files_import_each_other(name: str) -> None:
    faults = mutual_imports(Crate(ROOT / name / "src"))
    assert not faults, "\n".join(faults)


def test_no_pass_imports_a_later_one() -> None:
    compiler = Crate(ROOT / "compiler" / "src")
    assert {(name,) for name in SHARED + PASSES} <= compiler.modules.keys()
    faults = imports_of_later_passes(compiler)
    assert not faults, "\n".join(faults)


def test_faults_are_found_through_re_exports_and_qualified_paths(tmp_path: Path) -> None:
    files = {
        "lib.rs": "mod lower; mod solve; pub use lower::Schedule;",
        "solve.rs": "use crate::{Schedule as Plan, ir::{self, Node}}; pub struct Decision;",
        "lower/mod.rs": "mod order; pub use order::Schedule; // crate::solve::Decision",
        "lower/order.rs": "pub struct Schedule(crate::solve::Decision);",
    }
    (tmp_path / "lower").mkdir()
    for name, code in files.items():
        (tmp_path / name).write_text(code)
    crate = Crate(tmp_path)
    solve, order = tmp_path / "solve.rs", tmp_path / "lower" / "order.rs"
    assert mutual_imports(crate) == [f"{order} takes Decision; {solve} takes Schedule"]
    assert imports_of_later_passes(crate) == [f"{solve} takes Schedule from lower"]
