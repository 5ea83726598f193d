"""relay21 firmware: the same code runs on a board and on a PC."""

VERSION = "0.1.0"
