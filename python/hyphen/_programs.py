"""`hyphenc` and `hyphen-run`, as the wheel installs them."""

import signal
import sys
from collections.abc import Callable

from . import _native


def hyphenc() -> int:
    return _start("hyphenc", _native.hyphenc)


def hyphen_run() -> int:
    return _start("hyphen-run", _native.hyphen_run)


def _start(name: str, program: Callable[[list[str]], int]) -> int:
    # Python's own handler would wait for the program to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return program([name, *sys.argv[1:]])
