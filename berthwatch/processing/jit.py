"""Compiling numerical loops with Numba, and caching the machine code."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use, and keep the machine code wherever there is somewhere to write it.

    Division by zero gives infinity, as in numpy. `NUMBA_DISABLE_JIT=1` leaves plain Python.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is not function:
        with suppress(RuntimeError, OSError):  # nothing is writable, so compile at each start
            compiled._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast(F, compiled)


def subroutine(function: F) -> F:
    """A function that is compiled into the kernels that call it, and stays plain Python for other callers.

    It can make no array. That and its lack of an entry from Python shorten the time to compile.
    """
    register_jitable(error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    return function


class _Cache(FunctionCache):
    """Also keyed by helpers and constants from other files, which Numba compiles in but does not watch."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        inputs = repr(list(_compile_inputs(self._py_func, set())))
        usual = super()._index_key(sig, codegen)  # type: ignore[no-untyped-call]
        return *usual, hashlib.sha256(inputs.encode()).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own first imports its whole compiler and scipy, which machine code does not need."""
        rtsys.initialize(target_context)
        with suppress(OSError):
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start's time
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def _compile_inputs(function: Any, seen: set[Any]) -> Iterator[object]:
    """The code and constants that a kernel is compiled from. Import helpers by name, not by module."""
    seen.add(function)
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield code.co_code, code.co_names, [c for c in code.co_consts if not isinstance(c, CodeType)]
        for name in code.co_names:
            value = function.__globals__.get(name)
            helper = getattr(value, "py_func", value)
            if isinstance(helper, FunctionType) and helper not in seen:
                yield from _compile_inputs(helper, seen)
            elif isinstance(value, np.ndarray):
                yield value.tobytes()
            elif isinstance(value, int | float | str | tuple):
                yield value
