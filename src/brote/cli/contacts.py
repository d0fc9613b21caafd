"""brote contacts"""

from typing import Any


def declare(commands: Any, name: str) -> None:
    commands.add_parser(name)
