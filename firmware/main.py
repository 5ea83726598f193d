"""Starts relay21 when the board boots."""

import gc

# Collect often while the code loads. Strewn among garbage, it would leave no block large enough for the records.
gc.threshold(20000)  # type: ignore[attr-defined]

import board  # type: ignore[import-not-found]  # noqa: E402

from relay21.service.service import Service  # noqa: E402

Service(board).run()
