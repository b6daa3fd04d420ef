"""How kernels are compiled, and loaded from numba's cache."""

import contextlib
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _Unrefreshed:
    """A target that is not made ready to compile: that imports scipy.linalg, and is half of a short command's time."""

    def __init__(self, target: Any) -> None:
        self._target = target

    def refresh(self) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target, name)


class _QuickCache(FunctionCache):
    def load_overload(self, signature: Any, target: Any) -> Any:
        return super().load_overload(signature, _Unrefreshed(target))


def compiled(inline: str = "never", **more: Any) -> Any:
    """A kernel may not allocate. It then counts no references, and loads without numba's runtime."""

    def decorate(function: Any) -> Any:
        kernel = numba.njit(nogil=True, error_model="numpy", _nrt=False, inline=inline, **more)(function)
        with contextlib.suppress(RuntimeError):  # Neither the install directory nor the user's cache can be written.
            kernel._cache = _QuickCache(function)
        return kernel

    return decorate
