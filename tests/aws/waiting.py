"""Waits for what the pipeline does in its own time."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def eventually(look: Callable[[], T], is_done: Callable[[T], object] = bool, seconds: float = 120) -> T:
    """Returns the first thing seen that `is_done`, or fails with the last."""
    deadline = time.monotonic() + seconds
    while not is_done(seen := look()):
        assert time.monotonic() < deadline, f"after {seconds} s it is still {seen!r}"
        time.sleep(0.3)
    return seen
