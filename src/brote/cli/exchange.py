"""`brote import` and `brote export`."""

from typing import Any


def declare_import(commands: Any, name: str) -> None:
    commands.add_parser(name)


def declare_export(commands: Any, name: str) -> None:
    commands.add_parser(name)
