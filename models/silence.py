"""Keeping what compiled libraries print off the screen, while Python's own output goes on."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_lock = threading.Lock()
_undo = ExitStack()
_users = 0  # threads inside; the first mutes, and the last restores


@contextmanager
def libraries_muted() -> Iterator[None]:
    global _users
    with _lock:
        _users += 1
        if _users == 1:
            for descriptor, stream in ((1, sys.__stdout__), (2, sys.__stderr__)):
                with suppress(OSError, ValueError):  # it is closed
                    _mute(descriptor, stream)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()


def _mute(descriptor: int, stream: Any) -> None:
    _flush_c_streams()
    screen = os.dup(descriptor)
    _undo.callback(os.close, screen)
    raw = getattr(buffer := getattr(stream, "buffer", None), "raw", buffer)
    if raw is not None and raw.fileno() == descriptor and not raw.closefd:
        # Progress bars and loggers hold on to the stream, so it is pointed elsewhere in place.
        _undo.callback(_point, raw, descriptor, raw.name)
        _point(raw, screen, raw.name)
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), descriptor)
    _undo.callback(os.dup2, screen, descriptor)
    _undo.callback(_flush_c_streams)


def _point(raw: Any, descriptor: int, name: str) -> None:
    raw.__init__(descriptor, "w", closefd=False)
    raw.name = name


def _flush_c_streams() -> None:
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
