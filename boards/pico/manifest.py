"""Freezes the relay into a custom rp2 build of MicroPython: make FROZEN_MANIFEST=path/to/this/file."""

# ruff: noqa: F821
include("$(PORT_DIR)/boards/manifest.py")
package("relay21", base_path="../../firmware")
module("board.py")
module("board_port.py", base_path="../rp2")
module("pio_reader.py", base_path="../rp2")
module("main.py", base_path="../../firmware")
