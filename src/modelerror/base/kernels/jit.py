"""Compile hot kernels with Numba, once for all the jobs that share a cache.

Numba has no public way to do three things here. If a version lacks one of these names, the kernels
still give the right numbers, and only take longer.

- `_guard_cache` wraps a dispatcher's `compile`. Numba's own cache is not safe when several jobs
  compile at once, and it raises if its index is damaged. Without that name and `_cache`, nothing
  is cached.
- `_compile_once_for_all_constants` wraps `get_call_template`. Numba would otherwise compile a
  kernel anew for each constant that another kernel calls it with.
- `kernel_step` passes `_nrt=False`, which turns off the counting of references to arrays.

`kernels.normals` also reads a private table of Numba's, and does without it if it is gone.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.cpu import CPUTargetOptions
from numba.core.errors import NumbaError
from numba.core.types import unliteral

from modelerror.base.files import writable

# Not full fastmath, which would let the compiler assume that nothing is NaN.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}


@cache
def _cache_folder() -> Path | None:
    """Return the first writable cache, named after the kernel sources, options and compiler.

    Numba's own key misses an edit to a callee in another file, and a change of options.
    """
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[2].rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"\n@kernel" in text))
    options = {
        key: sorted(value) if isinstance(value, set) else value for key, value in _OPTIONS.items()
    }
    steering = [os.environ.get(f"NUMBA_{key}") for key in ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE")]
    digest.update(repr([options, steering, numba.__version__]).encode())
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("NUMBA_CACHE_DIR"), os.path.join(user, "modelerror")]
    if os.path.isdir(".snakemake"):
        roots.append(".snakemake/kernels")
    folders = (Path(root, digest.hexdigest()[:16]).absolute() for root in roots if root)
    return next(filter(writable, folders), None)


def kernel(function: Callable[..., Any]) -> Any:
    """Mark a function as `@kernel`: compiled on first use, and cached if any folder allows."""
    return _make_kernel(function, counts_references=True)


def kernel_step(function: Callable[..., Any]) -> Any:
    """Mark a short kernel that makes no array, and so need not count references."""
    return _make_kernel(function, counts_references=False)


def _make_kernel(function: Callable[..., Any], counts_references: bool) -> Any:
    options = _OPTIONS | {"no_cfunc_wrapper": True}
    if hasattr(CPUTargetOptions, "_nrt"):
        options["_nrt"] = counts_references
    compiler: Any = numba.njit
    dispatcher = compiler(**options)(function)
    if hasattr(dispatcher, "get_call_template"):
        _compile_once_for_all_constants(dispatcher)
    root = _cache_folder()
    # NUMBA_DISABLE_JIT leaves a plain function, which has none of these names either.
    if root is not None and hasattr(dispatcher, "compile") and hasattr(dispatcher, "_cache"):
        _enable_cache(dispatcher, root / f"{function.__module__}.{function.__name__}")
    return dispatcher


def _compile_once_for_all_constants(dispatcher: Any) -> None:
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, keywords: template(
        tuple(map(unliteral, types)), keywords
    )


def _enable_cache(dispatcher: Any, folder: Path) -> None:
    if not writable(folder):  # Numba would look for another place
        return
    settings: Any = numba.config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        settings.CACHE_DIR = previous
    dispatcher.compile = _guard_cache(dispatcher, dispatcher.compile, folder)


def _guard_cache(
    dispatcher: Any, compile_now: Callable[[Any], Any], folder: Path
) -> Callable[[Any], Any]:
    """Wrap `compile_now` so that no fault in the cache can fail a run or load damaged code."""
    seal = folder / "seal"

    def files() -> list[Path]:
        return sorted(folder.glob("*/*"))

    def checksum() -> bytes:
        return hashlib.sha256(b"".join(path.read_bytes() for path in files())).digest()

    def compile_in_turn(signature: Any) -> Any:
        # One job compiles while the others wait and then load. The lock also protects Numba's
        # index, which two writers can leave pointing at each other's code.
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # no locks on this file system
                stack.enter_context(FileLock(folder / "lock", timeout=300))
            try:
                if not seal.exists() or seal.read_bytes() != checksum():
                    for path in files():
                        path.unlink(missing_ok=True)
                compiled = compile_now(signature)
            except NumbaError:
                raise
            except Exception:  # a full disk, or a cache that cannot be mended
                dispatcher._cache.disable()
                return compile_now(signature)
            with suppress(OSError):
                if not seal.exists() or seal.read_bytes() != checksum():
                    seal.write_bytes(checksum())
            return compiled

    return compile_in_turn
