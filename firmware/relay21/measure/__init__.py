"""Samples to phasors and frequency."""
