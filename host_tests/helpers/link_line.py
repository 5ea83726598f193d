"""Elmitwally's line, with zone 1 at 85 % and a detector that sees a faint fault."""

from host_tests.helpers.exact_network import Grid, Section
from relay21.settings import Settings

ELMITWALLY = Grid(
    (Section(100, 0.013 + 0.2931j, 0.38 + 1.2943j, 0.01274, 0.00775),),
    kv=230,
    sources=(0.89 + 5.2j,) * 2,
    source_zero_ratio=1,
    load_deg=5,
)


def settings_for(grid, more=(), **options):
    tables = grid.settings(**options).tables() | {"zone1": {"reach_pu": 0.85}, "detector": {"pickup_pu": 0.02}}
    tables["system"]["ct_ratio"] = 600
    return Settings(tables | dict(more))
