"""A captured fault to a distance."""
