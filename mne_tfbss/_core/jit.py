"""The one place that sets numba's options."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import wraps
from typing import Any, TypeVar, cast

import mne
import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from tqdm.auto import tqdm

from .log import logger
from .types import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])

_CACHED_VALUES = 2**16
# Everything in fastmath but the promise of no NaN or Inf: NaN marks our gaps.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"afn", "arcp", "contract", "nsz", "reassoc"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,  # no kernel is called from C
}


def kernel(function: _Function) -> _Function:
    """Compile a function at its first call, and cache it on disk if possible."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no writable cache folder
        compiled._cache = _OptionalCache(function)  # where cache=True puts numba's own
    return compiled


def block_kernel(*blocks: str) -> Callable[[_Function], _Function]:
    """Make a `kernel` whose named arrays may be whole or slices, at one compilation.

    numba would compile it anew for each mix of their layouts. Only Python calls it.
    """

    def decorate(function: _Function) -> _Function:
        compiled: Any = kernel(function)
        loose = [name in blocks for name in inspect.signature(function).parameters]
        versions: dict[tuple[Any, ...], Callable[..., Any]] = {}

        @wraps(function)
        def call(*args: Any) -> Any:
            key = tuple(map(_kind, args))  # numba.typeof takes longer than many calls
            if key not in versions:
                types = zip(map(numba.typeof, args), loose, strict=True)
                versions[key] = compiled.compile(
                    tuple(t.copy(layout="A") if free else t for t, free in types)
                )
            return versions[key](*args)

        # With NUMBA_DISABLE_JIT there is nothing to compile.
        return function if compiled is function else cast(_Function, call)

    return decorate


def in_double(x: Array) -> Iterator[tuple[slice, Array]]:
    """Yield rows in double precision, so that a kernel is compiled for no other.

    Any that must be converted come a few at a time, and so stay in the cache.
    """
    count = max(1, len(x) if x.dtype == float else _CACHED_VALUES // max(x.shape[1], 1))
    for first in range(0, len(x), count):
        rows = slice(first, first + count)
        yield rows, np.asarray(x[rows], float)


def _kind(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return type(value)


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
    insisting = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("mne_tfbss."):
            self.given = True
            level = mne.use_log_level("info") if self.insisting else nullcontext()
            with tqdm.external_write_mode(), level:
                logger.info("Compiling for this first run; later ones start sooner")

    def on_end(self, compilation: event.Event) -> None:
        pass


_NOTICE = _CompilationNotice()
event.register("numba:compile", _NOTICE)


@contextmanager
def compilation_notice(*, insisting: bool) -> Iterator[None]:
    """Let the notice through, if insisting, while the rest of the log is hushed."""
    _NOTICE.insisting = insisting
    try:
        yield
    finally:
        _NOTICE.insisting = False
