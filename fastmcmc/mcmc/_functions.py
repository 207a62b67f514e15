"""The user's functions, Python or compiled."""

import ctypes
import re
from typing import Any

from fastmcmc import _checks
from fastmcmc._core.general import Compiled
from fastmcmc.mcmc._errors import SignatureError

DENSITY = "double (int, double *, void *)"
VECTOR = "void (int, double *, double *, void *)"
INTENSITY = "double (double *, size_t, double *, void *)"

_SPELLINGS = {
    r"\bconst\b": "",
    r"\b(int32_t|npy_int)\b": "int",
    r"\b((unsigned +|u)?long( *long)?|u?int64_t|u?intptr_t|ssize_t|npy_u?intp)\b": "size_t",
    " ": "",
}


def checked(name: str, function: Any, signature: str | None = None) -> Any:
    """The function as given. With a signature, it may be a compiled one."""
    if compiled(name, function, signature) is None and not callable(function):
        raise TypeError(f"{name} must be a function, got {_checks.show(function)}")
    return function


def compiled(name: str, function: Any, signature: str | None) -> Compiled | None:
    """None for a Python callable."""
    if hasattr(function, "native_name") and hasattr(function, "address"):  # a Numba cfunc
        function = function.ctypes
    is_pointer = isinstance(function, ctypes._CFuncPtr) or (  # type: ignore[attr-defined]
        type(function).__module__ == "_cffi_backend"
    )
    if not is_pointer and not (isinstance(function, tuple) and hasattr(function, "signature")):
        return None
    if signature is None:
        raise SignatureError(f"{name} must be a Python function, got a compiled one")
    if is_pointer:
        from scipy import LowLevelCallable

        try:
            function = LowLevelCallable(function)
        except (TypeError, ValueError, AttributeError) as error:
            raise SignatureError(
                f"a compiled {name} must be declared as {signature}; set its restype and argtypes"
            ) from error
    if _plain(function.signature) != _plain(signature):
        raise SignatureError(
            f"a compiled {name} must have the signature {signature}, got {function.signature}; "
            "in Numba, int is intc, double * is CPointer(float64) and void * is voidptr"
        )
    return Compiled(function)


def _plain(signature: str) -> str:
    for spelling, meaning in _SPELLINGS.items():
        signature = re.sub(spelling, meaning, signature)
    return signature
