"""The settings of the reader."""

from __future__ import annotations

from brote.errors import BroteError, Location

SETTINGS = ("time",)


class SettingError(BroteError):
    """A fault in the setting `key`, so that a model file can point at the line that holds it."""

    def __init__(self, key: str, message: str, location: Location | None = None) -> None:
        super().__init__(message, location)
        self.key = key
