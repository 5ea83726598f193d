"""Freezes the relay into a custom stm32 build of MicroPython: make BOARD=PYBV11 FROZEN_MANIFEST=path/to/this/file."""

# ruff: noqa: F821
include("$(PORT_DIR)/boards/manifest.py")
package("relay21", base_path="../../firmware")
module("main.py", base_path="../../firmware")
module("board.py")
module("board_port.py", base_path="../stm32")
module("boot.py", base_path="../stm32")
