"""The machine's memory, and the sizes past which a job is refused before it allocates."""

from functools import cache

from mtinv.core.errors import MtinvError

MAX_SAMPLES = 1_048_576
MAX_DEPTHS = 2_000
MAX_LAYERS = 1_000
MAX_TRIALS = 200_000
MAX_BYTES = 8 * 2**30
_LONG_JOB_S = 15.0


@cache
def keep_freed_memory(size_bytes: int = 30 * 2**20) -> None:
    """Once it has freed a block this large, glibc keeps smaller arrays' memory for the next use.

    Fresh pages from the system would cost a fifth of the time. The block itself is never touched.
    """
    bytes(size_bytes)


def check_count(count: float, limit: float, what: str, remedy: str, bytes_each: float = 8) -> None:
    """Refuse `count` of `what` if it is past `limit`, and say what it would cost."""
    if not count <= limit:
        raise MtinvError(
            f"the job needs {count:,.0f} {what} (about {count * bytes_each / 2**30:,.2g} GB), "
            f"and the limit is {limit:,.0f}",
            remedy,
        )


def check_memory(size_bytes: float, what: str, remedy: str) -> None:
    """Refuse a job whose arrays would take more than `MAX_BYTES`."""
    if not size_bytes <= MAX_BYTES:
        raise MtinvError(
            f"{what} would take {size_bytes / 2**30:,.1f} GB of memory, "
            f"and the limit is {MAX_BYTES / 2**30:.0f} GB",
            remedy,
        )


def time_warning(seconds: float) -> str:
    """What to say before a long job; nothing for a short one."""
    if seconds < _LONG_JOB_S:
        return ""
    size, unit = (
        (3600, "hours") if seconds > 7200 else (60, "minutes") if seconds > 120 else (1, "s")
    )
    return f"The estimated time is about {seconds / size:.0f} {unit}."
