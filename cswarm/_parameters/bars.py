"""Progress bars that leave the process as it was."""

import threading
from typing import Any


def traceless(tqdm: type) -> Any:
    """A subclass without tqdm's monitor thread, or its lock, which fixes how processes start."""
    return type("Bar", (tqdm,), {"monitor_interval": 0, "_lock": threading.RLock()})
