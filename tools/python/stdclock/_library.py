"""The C library, and how a call into it is made."""

import ctypes
import threading
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_void_p
from pathlib import Path


class Error(Exception):
    """Anything that stdclock refuses or cannot do."""


class ModelError(Error):
    """The model is wrong, as written or as it ran."""


class InputError(Error):
    """A file is missing or malformed."""


class OptionError(Error, ValueError):
    """An option is wrong."""


class ResultWarning(UserWarning):
    """A reason to doubt a result, such as a run that was too short."""


_ERRORS: dict[int, type[Exception]] = {1: ModelError, 2: InputError, 3: OptionError, 5: MemoryError}

Writer = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_size_t)
_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "version": (c_char_p, []),
    "new": (c_void_p, []),
    "free": (None, [c_void_p]),
    "error": (c_char_p, [c_void_p]),
    "interrupt": (None, [c_void_p]),
    "load_file": (c_int, [c_void_p, c_char_p]),
    "load_text": (c_int, [c_void_p, c_char_p, c_char_p]),
    "set": (c_int, [c_void_p, c_char_p, c_char_p]),
    "check": (c_int, [c_void_p, POINTER(c_char_p)]),
    "run": (c_int, [c_void_p, POINTER(c_void_p)]),
    "best": (c_int, [c_void_p, POINTER(c_void_p)]),
    "exact": (c_int, [c_void_p, POINTER(c_void_p)]),
    "speedup": (c_int, [c_void_p, POINTER(c_void_p)]),
    "fit": (c_int, [c_void_p, c_char_p, POINTER(c_void_p)]),
    "results_free": (None, [c_void_p]),
    "results_rows": (c_size_t, [c_void_p]),
    "results_column": (c_char_p, [c_void_p, c_size_t]),
    "results_values": (None, [c_void_p, c_size_t, c_void_p]),
    "results_text": (c_char_p, [c_void_p, c_size_t, c_size_t]),
    "results_note": (c_char_p, [c_void_p, c_size_t]),
    "results_warning": (c_char_p, [c_void_p, c_size_t]),
    "results_write": (c_int, [c_void_p, c_char_p, c_size_t, Writer, c_void_p]),
}

c = ctypes.CDLL(str(Path(__file__).with_name("libstdclock.so")))
for _name, (_result, _arguments) in _SIGNATURES.items():
    _function = getattr(c, f"stdclock_{_name}")
    _function.restype, _function.argtypes = _result, _arguments


def text(value: bytes) -> str:
    return value.decode(errors="replace")


def require(study: int, status: int) -> None:
    if status:
        raise _ERRORS.get(status, Error)(text(c.stdclock_error(study)))


def interruptibly(call: Callable[[], int], stop: Callable[[], None]) -> int:
    """Makes the call on another thread, since Python takes Ctrl-C only while it runs its own code."""
    statuses: list[int] = []
    done = threading.Event()

    def work() -> None:
        statuses.append(call())
        done.set()

    threading.Thread(target=work, daemon=True).start()
    interruption: BaseException | None = None
    # The call uses memory that the caller frees, so nothing may leave before it ends.
    while not done.is_set():
        try:
            done.wait()
        except BaseException as error:
            interruption = error
            stop()
    if interruption:
        raise interruption
    return statuses[0]
