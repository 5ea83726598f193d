"""A finished record to an event (analysis.py, in integers), and an event to a measurement (phasors.py, in floats)."""
