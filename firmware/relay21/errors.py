"""What the firmware raises for a setting. It stands apart so that schema.py can leave a board's heap."""


class SettingsError(ValueError):
    """A setting that the relay refuses. `name` is `table.key`."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name + " " + reason)
        self.name = name
