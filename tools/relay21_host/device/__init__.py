"""A board on a serial port: installing the firmware, and all that is done through its console."""

from typing import Any

Report = dict[str, Any]  # a reply of the console, or an event's report
