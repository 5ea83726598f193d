"""One module per subcommand, each with `add_arguments(parser)`, `run(args)` and an `EXAMPLE`."""
