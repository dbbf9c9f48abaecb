"""What this machine offers."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS, _MEMBERSHIPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cores() -> int:
    """The cores that this process may use, which in a container or a batch job are fewer than there are."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is written as "max", or as -1
                quota, period = map(int, " ".join((group / name).read_text() for name in files).split())
                limits.append(math.ceil(quota / period))
    return min(limit for limit in limits if limit > 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders in which Linux may limit this process: its cgroup and those above, of either version."""
    own = {"": Path(), controller: Path()}
    with suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()):
            own |= {name: Path(path.lstrip("/")) for name in controllers.split(",") if name in own}
    for hierarchy, path in own.items():
        yield from (_CGROUPS / hierarchy / group for group in (path, *path.parents))


def memory_bytes() -> float:
    """The least of the machine's memory, the container's limit and `ulimit -v`; infinite if none is known."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = [
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        resource.getrlimit(resource.RLIMIT_AS)[0],
    ]
    for group in _control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    return min((limit for limit in limits if limit > 0), default=math.inf)


def user_cache_folder() -> Path | None:
    """$GRIDMEND_CACHE, or else a folder in the user's cache. None if the user has no home."""
    if chosen := os.environ.get("GRIDMEND_CACHE"):
        return Path(chosen)
    import platformdirs

    try:
        folder = platformdirs.user_cache_path("gridmend", appauthor=False, opinion=False)
    except RuntimeError:
        return None
    return folder if folder.is_absolute() else None  # without a home, the path still begins with "~"
