"""How much memory this process may still take, and the refusal when a job needs more."""

import os
import re
from pathlib import Path

from gpusketch.runtime.errors import InputError

_UNITS = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_CGROUPS = Path("/sys/fs/cgroup")
# Smaller requests are not checked, since asking the system takes longer than they do.
_SMALL = 2**24


class TooLargeError(InputError, MemoryError):
    """A job would need more memory than there is."""


def available() -> float:
    """Return the bytes left under the tightest of machine, container, ulimit and setting."""
    import psutil  # here, since small jobs never ask

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, *_room_in_cgroups()]
    if hasattr(process, "rlimit"):  # only where the system enforces such limits
        for kind, taken in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(limit - taken)
    if setting := os.environ.get("GPUSKETCH_MEMORY"):
        room.append(_parse_size(setting) - used.rss)
    return max(0.0, min(room))


def fits(size: float) -> bool:
    return size < _SMALL or size <= available()


def require(size: float, what: str, advice: str = "use a machine with more memory") -> None:
    """Raise `TooLargeError` unless `size` more bytes are available."""
    if not fits(size):
        raise TooLargeError(
            f"{what} needs about {format_size(size)} of memory, and {format_size(available())} "
            f"is available; {advice}"
        )


def threads_that_fit(size: float, what: str) -> int | None:
    """Return how many threads can each have `size` bytes; None if that is no concern."""
    if size < _SMALL:
        return None
    require(size, what)
    return max(1, int(available() / 2 / size))


def format_size(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"


def _parse_size(text: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]?)i?b?", text.strip().lower())
    if not match:
        raise InputError(f"GPUSKETCH_MEMORY must be a size such as 8G or 500M; got {text!r}")
    return float(match[1]) * _UNITS[match[2]]


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _room_in_cgroups() -> list[float]:
    """Look at this process's control group and all above it, in both versions of the layout."""
    room: list[float] = []
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers == "":
            root, files = _CGROUPS, ("memory.max", "memory.current")
        elif "memory" in controllers.split(","):
            root, files = _CGROUPS / "memory", ("memory.limit_in_bytes", "memory.usage_in_bytes")
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (root / part for part in (group, *group.parents)):
            limit, usage = (_read(folder / file).strip() for file in files)
            if limit.isdigit() and usage.isdigit():
                # The kernel gives up cached files before it kills anything.
                cached = re.search(r"^inactive_file (\d+)", _read(folder / "memory.stat"), re.M)
                room.append(int(limit) - int(usage) + (int(cached[1]) if cached else 0))
    return room
