"""SBML."""


def read_sbml() -> None: ...


def to_sbml() -> None: ...
