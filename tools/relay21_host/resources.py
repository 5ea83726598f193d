"""Where the firmware, the boards and the examples are, in a checkout or in an installed wheel."""

from pathlib import Path

import relay21

FIRMWARE_PACKAGE = Path(relay21.__file__).parent
_IN_CHECKOUT = FIRMWARE_PACKAGE.parent.name == "firmware"
_ROOT = FIRMWARE_PACKAGE.parents[1] if _IN_CHECKOUT else FIRMWARE_PACKAGE.with_name("relay21_bundle")
FIRMWARE_MAIN = _ROOT / "firmware" / "main.py"
BOARDS = _ROOT / "boards"
EXAMPLES = _ROOT / "examples"
HOST_PACKAGE = Path(__file__).parent
