"""Progress bars on standard error."""

from typing import Any


def progress_bar(**options: Any) -> Any:
    """A `tqdm` bar with these options, which is cleared at its end and starts no thread.

    tqdm's own class starts one even for a disabled bar, and never ends it. A command could then
    no longer fork (`cores.can_fork`).
    """
    from tqdm import tqdm

    threadless = type("ThreadlessBar", (tqdm,), {"monitor_interval": 0})
    # The thread's task is to redraw a bar that skips updates, so this one skips none.
    return threadless(leave=False, miniters=0, **options)
