"""Building firmware for a board, installing it, and talking to its console."""
