"""Telegrams between the two ends of a line."""
