"""A seeded fuzzer for every reader of outside input: `python -m host_tests.fuzz --seconds 3600`."""
