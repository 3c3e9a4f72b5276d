"""The resident memory of a process and its children, from Linux's /proc."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

SAMPLE_SECONDS = 0.05


def _status(pid: int, field: str) -> int:
    with contextlib.suppress(OSError):
        for line in Path(f"/proc/{pid}/status").read_text().splitlines():
            if line.startswith(f"{field}:"):
                return int(line.split()[1]) * 1024
    return 0


def children(pid: int) -> list[int]:
    found: list[int] = []
    with contextlib.suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(OSError):
                found += map(int, (thread / "children").read_text().split())
    return found


def resident(pid: int) -> int:
    """Mapped files count, and so does each child's view of pages that it shares."""
    return _status(pid, "VmRSS") + sum(map(resident, children(pid)))


def peak_so_far(pid: int) -> int:
    """The kernel keeps a process's own peak. That of a family is seen only by asking often."""
    return max(_status(pid, "VmHWM"), resident(pid))


def mapped_files(pid: int) -> set[str]:
    lines = Path(f"/proc/{pid}/maps").read_text().splitlines()
    return {line[line.index("/") :] for line in lines if "/" in line}


def evict(file: str) -> None:
    """Drops a file from the page cache, as far as no process has it mapped."""
    with contextlib.suppress(OSError), open(file, "rb") as opened:
        os.fsync(opened)
        os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextlib.contextmanager
def sampling(sample: Callable[[], None]) -> Iterator[None]:
    """Calls `sample` again and again for the length of the block."""
    finished = threading.Event()

    def repeat() -> None:
        while not finished.wait(SAMPLE_SECONDS):
            sample()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
