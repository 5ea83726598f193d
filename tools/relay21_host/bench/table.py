"""Reading one table of a plan, with a clear refusal for every wrong key or value."""

from collections.abc import Sequence
from typing import Any

from relay21_host.errors import InputError
from relay21_host.wording import did_you_mean, printable, quoted

REQUIRED: Any = object()


class Table:
    def __init__(self, where: str, entries: Any, keys: Sequence[str]) -> None:
        self.where = where
        if not isinstance(entries, dict):
            raise self.error("must be a table of keys and values")
        self._entries: dict[str, Any] = entries
        for key in entries:
            if key not in keys:
                remedy = did_you_mean(key, keys) or f" The keys here are {', '.join(keys)}."
                raise self.error(f"{quoted(key)} is not a key.{remedy}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.where}: {reason}")

    def value(self, key: str, default: Any = REQUIRED) -> Any:
        if key not in self._entries and default is REQUIRED:
            raise self.error(f"{key} is missing: add it")
        return self._entries.get(key, default)

    def text(self, key: str, default: Any = REQUIRED) -> str:
        value = self.value(key, default)
        if not isinstance(value, str) or len(value) > 1000:
            raise self.error(f"{key} must be text in quotes, of up to 1000 characters")
        return printable(value).strip()

    def _list(self, key: str, default: Any) -> list[Any]:
        value = self.value(key, default)
        if value == []:
            raise self.error(f"{key} is an empty list: give at least one value")
        return value if isinstance(value, list) else [value]

    def numbers(self, key: str, low: float, high: float, default: Any = REQUIRED) -> list[float]:
        """One number, or a list of them."""
        values = self._list(key, default)
        for value in values:
            if type(value) not in (int, float) or not low <= value <= high:
                raise self.error(f"{key} must be a number from {low:g} to {high:g}, without quotes, not {value!r}")
        return [float(value) for value in values]

    def number(self, key: str, low: float, high: float, default: Any = REQUIRED) -> float:
        if isinstance(self.value(key, default), list):
            raise self.error(f"{key} must be one number, not a list")
        return self.numbers(key, low, high, default)[0]

    def pair(self, key: str, low: float, high: float, meaning: str, default: Any = REQUIRED) -> tuple[float, float]:
        values = self.numbers(key, low, high, default)
        if len(values) != 2:
            raise self.error(f"{key} must be two numbers, {meaning}")
        return values[0], values[1]

    def choices(self, key: str, allowed: Sequence[str], default: Any = REQUIRED) -> list[str]:
        """One word, or a list of them, in either case."""
        spelling = {word.upper(): word for word in allowed}
        for value in (values := self._list(key, default)):
            if str(value).strip().upper() not in spelling:
                raise self.error(f"{key} must be one of {', '.join(allowed)}, not {value!r}")
        return [spelling[str(value).strip().upper()] for value in values]

    def choice(self, key: str, allowed: Sequence[str], default: Any = REQUIRED) -> str:
        if isinstance(self.value(key, default), list):
            raise self.error(f"{key} must be one value, not a list")
        return self.choices(key, allowed, default)[0]
