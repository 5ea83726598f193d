"""Test plans: what to apply to a relay, what it must do, and the report."""
