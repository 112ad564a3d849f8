"""How the engine's functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

# Compiled code allocates nothing, so it can do without reference counts, which would dominate a step.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function for compiled code alone, where a call costs nothing."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function for Python to call, always with the same types. Its machine code is cached on disk."""
    # Numba notices changes to a function's own file only. The name, which names the cache files too,
    # makes it notice changes to the functions that are inlined from other files.
    function.__qualname__ += f"_{_source_digest()}"
    dispatcher: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not dispatcher.signatures:
            # Of two processes that start cold, one compiles and the other loads.
            folder = Path(dispatcher.stats.cache_path)
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(folder / "compile.lock"):
                dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))
        return dispatcher(*arguments)

    return call


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
