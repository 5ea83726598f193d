"""What a board needs around the relay: console, event store, self-test."""
