"""An electromagnetic-transient simulation of a line, with the firmware at both ends."""

from relay21_host.simulate.output import write_run
from relay21_host.simulate.reader import load_scenario, parse_scenario
from relay21_host.simulate.run import Run, simulate

__all__ = ["Run", "load_scenario", "parse_scenario", "simulate", "write_run"]
