"""Measurements of time and memory. Each module has a `measure` that returns plain data."""
