"""The schematics, drawn with schemdraw."""
