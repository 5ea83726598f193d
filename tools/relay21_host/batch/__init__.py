"""Replays a folder of records, and holds the answers against expected ones."""
