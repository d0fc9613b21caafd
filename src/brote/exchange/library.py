"""libSBML, which is an extra and is imported on use."""

from __future__ import annotations

from typing import Any

from brote.errors import BroteError
from brote.language import _

# Brote's own annotation holds what SBML has no place for, such as the length of the run.
NAMESPACE = "urn:brote:model"


def libsbml() -> Any:
    try:
        import libsbml as library
    except ImportError:
        message = _('SBML needs the library python-libsbml. In the folder of Brote, run: pip install ".[sbml]"')
        raise BroteError(message) from None
    return library
