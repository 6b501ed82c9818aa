"""Stopping on a signal without leaving temporary files or child processes behind."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Ctrl-C, kill, a closed terminal, and Ctrl-Break on Windows.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_TIME_TO_CLEAN_UP = 3.0  # s, within which an impatient second signal is ignored


@contextmanager
def unwinding() -> Iterator[None]:
    """Within the block, a signal to stop is an exception, so that every `finally` runs.

    A signal that the program ignores, as under nohup, or handles itself is left alone.
    """
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _SIGNALS if is_main and hasattr(signal, name)]
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    quiet_until = 0.0

    def leave(number: int, _: object) -> None:
        nonlocal quiet_until
        if time.monotonic() >= quiet_until:
            quiet_until = time.monotonic() + _TIME_TO_CLEAN_UP
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    before = {n: signal.signal(n, leave) for n in numbers if signal.getsignal(n) in defaults}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
