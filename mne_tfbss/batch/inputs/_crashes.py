"""Try a reader in a process of its own, where a crash takes nothing else along."""

import faulthandler
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress

_PROGRAM = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
try:
    pickle.load(sys.stdin.buffer)()
except Exception:
    pass
"""


def crashes(function: Callable[[], object]) -> bool:
    """Tell whether a call ends its process. Raising an error does not count."""
    if sys.platform == "linux":  # where a fork is safe, and saves importing MNE
        return _status_of_fork(function) != 0
    message = pickle.dumps(sys.path) + pickle.dumps(function)
    command = [sys.executable, "-c", _PROGRAM]
    ended = subprocess.run(command, input=message, capture_output=True, check=False)
    return ended.returncode != 0


def _status_of_fork(function: Callable[[], object]) -> int:
    with warnings.catch_warnings():  # of other threads, which the child does not need
        warnings.simplefilter("ignore")
        if child := os.fork():
            return os.waitpid(child, 0)[1]
        try:
            faulthandler.disable()
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            with suppress(Exception):
                function()
            os._exit(0)
        finally:
            os._exit(1)
