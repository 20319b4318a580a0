"""Checks the two programs on real models against ONNX Runtime.

    cargo build --release
    pytest tests/acceptance           # a few minutes
    pytest tests/acceptance --full    # adds the long runs

Tests of published models and real images need the folder `shared` beside the repository.
Each figure that a test measures is printed at the end.
"""

from collections.abc import Callable
from pathlib import Path

import pytest
from cifar import SHARED
from programs import Plan, compile_plan

FIGURES = pytest.StashKey[list[str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--full", action="store_true", help="also run the long checks")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "long: runs only with --full")
    config.addinivalue_line("markers", "standalone: needs no folder `shared`")
    config.stash[FIGURES] = []


def pytest_runtest_setup(item: pytest.Item) -> None:
    if not SHARED.is_dir() and not item.get_closest_marker("standalone"):
        pytest.skip(f"{SHARED} is absent")
    if item.get_closest_marker("long") and not item.config.getoption("--full"):
        pytest.skip("long; run with --full")


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    terminalreporter.section("figures")
    for line in terminalreporter.config.stash[FIGURES]:
        terminalreporter.line(line)


@pytest.fixture
def record(request: pytest.FixtureRequest) -> Callable[[str], None]:
    """Adds a line to the figures."""
    return lambda text: request.config.stash[FIGURES].append(f"{request.node.name}: {text}")


@pytest.fixture(scope="session")
def plan_of(tmp_path_factory: pytest.TempPathFactory) -> Callable[..., Plan]:
    """Compiles a model with a string of options, once in a session."""
    plans: dict[tuple[Path, str], Plan] = {}

    def compiled(model: Path, options: str = "") -> Plan:
        if (model, options) not in plans:
            path = tmp_path_factory.mktemp(model.stem) / "plan.bin"
            plans[model, options] = compile_plan(model, path, *options.split())
        return plans[model, options]

    return compiled
