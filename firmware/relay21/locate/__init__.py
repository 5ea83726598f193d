"""Phasors to a distance. Start at locator.py."""
