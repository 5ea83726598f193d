"""Where the port tests find what cannot live in the Python environment. docs/ports.md says how to install it."""

import os
import shutil
from pathlib import Path

import pytest

CACHE = Path(os.environ.get("RELAY21_CACHE") or Path.home() / ".cache" / "relay21")
WASM = CACHE / "node_modules" / "@micropython" / "micropython-webassembly-pyscript"
ULAB_UF2 = Path(os.environ.get("RELAY21_ULAB_UF2") or CACHE / "RPI_PICO-ulab.uf2")
STUBS = CACHE / "stm32-stubs"

needs_ulab = pytest.mark.skipif(
    not (shutil.which("node") and (WASM / "micropython-ulab.wasm").is_file()),
    reason=f"needs node, and MicroPython with ulab in {WASM}: see docs/ports.md",
)
needs_ulab_image = pytest.mark.skipif(
    not ULAB_UF2.is_file(), reason=f"needs a Pico image with ulab, as {ULAB_UF2}: see docs/ports.md"
)
needs_stubs = pytest.mark.skipif(
    not (STUBS / "pyb.pyi").is_file(), reason=f"needs the STM32 port's stubs in {STUBS}: see docs/ports.md"
)
