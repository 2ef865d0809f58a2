"""The one place that sets numba's options."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from .log import logger
from .types import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything in fastmath but the promise of no NaN or Inf: NaN marks our gaps.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"afn", "arcp", "contract", "nsz", "reassoc"},
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: _Function) -> _Function:
    """Compile a function at its first call, and cache it on disk if possible."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no writable cache folder
        compiled._cache = _OptionalCache(function)  # where cache=True puts numba's own
    return compiled


def inline(function: _Function) -> _Function:
    """Compile a scalar helper into its callers, so that their loops vectorise."""
    return numba.njit(inline="always", **_OPTIONS)(function)


@inline
def read_row(x: Array, row: int) -> Array:
    """Return a row over which loops vectorise, even of a slice of some columns.

    numba takes such a slice to have any strides. This copies only if it really has.
    """
    return np.ascontiguousarray(x[row])


class _OptionalCache(FunctionCache):
    """A cache whose failure costs a compilation, and not the user's run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a crash cut the file short; unpickling fails in many ways
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk
            super().save_overload(sig, data)


class _CompilationNotice(event.Listener):
    """Explain the pause when the first kernel misses the cache."""

    given = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("mne_tfbss."):
            self.given = True
            logger.info("Compiling kernels; later runs will load them from disk")

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
