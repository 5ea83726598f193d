"""Starts relay21 when the board boots."""

try:
    import bundle  # type: ignore[import-not-found]
except ImportError:
    pass  # the package was installed with mip, or is frozen
else:
    bundle.install()

import board  # type: ignore[import-not-found]

from relay21.service.service import run

run(board)
