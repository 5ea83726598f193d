"""A line that shows that a long wait is alive. It appears on a terminal only, and leaves nothing behind."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_REFRESH_S = 0.5


def say(text: str) -> None:
    """Print above any line of progress."""
    tqdm.write(text)
    sys.stdout.flush()


@contextmanager
def waiting(text: str, detail: Callable[[], str] = str) -> Iterator[None]:
    """`detail` is asked again at each refresh, from another thread. Print with `say` meanwhile."""
    done = threading.Event()

    def refresh() -> None:
        while not done.wait(_REFRESH_S):
            line.set_postfix_str(detail())

    with tqdm(desc=text, bar_format="{desc} [{elapsed}{postfix}]", leave=False, disable=None) as line:
        thread = threading.Thread(target=refresh, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
