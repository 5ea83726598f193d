"""The bench hardware. `parts` holds every value; the schematics, the SPICE model and the error budget come from it."""
