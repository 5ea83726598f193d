"""RIO, the text format in which test-set software exchanges a relay's characteristic."""

from relay21_host.rio.reader import read_rio
from relay21_host.rio.writer import write_rio

__all__ = ["read_rio", "write_rio"]
