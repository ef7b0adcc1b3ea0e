"""How long the command takes to start, and what other work on the machine does to a table."""

import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

from ...support import analyse
from .tables import TABLES, network
from .timing import seconds, show


def _run(*arguments):
    subprocess.run([sys.executable, *arguments], capture_output=True, check=False)


def start():
    pandas = seconds(partial(_run, "-c", "import pandas"))
    for flag in ("--help", "--version", "--no-such-flag"):
        ours = seconds(partial(_run, "-m", "nmaregress", flag))
        show(f"`nmaregress {flag}`", ours, f"{ours / pandas:.2f} of the time to import pandas")


def contention():
    data = network(1000, 100)
    for name in ('node_split("refit")', "influence()", "sensitivity()"):
        alone = seconds(TABLES[name], lambda: (analyse(data),))
        with ExitStack() as stack:
            for _ in range(max(1, os.cpu_count() - 1)):
                busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: 0"]))
                stack.callback(busy.kill)
            ours = seconds(TABLES[name], lambda: (analyse(data),))
        show(f"`{name}` with the other cores busy", ours, f"{ours / alone:.1f}x its time alone")
