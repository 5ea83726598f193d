"""Phasors to a trip decision."""
