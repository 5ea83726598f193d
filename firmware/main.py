"""Starts relay21 when the board boots."""

import board  # type: ignore[import-not-found]

from relay21.service.service import Service

Service(board).run()
