"""Starts relay21 when the board boots."""

try:
    import bundle  # type: ignore[import-not-found]
except ImportError:  # the package was installed with mip, or is frozen
    from relay21.service.service import run
else:
    bundle.install()
    run = bundle.load_module("relay21.service.service").run

import board  # type: ignore[import-not-found]

run(board)
