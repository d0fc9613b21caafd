"""Models to and from SBML."""

from __future__ import annotations

import os

from brote.api.arguments import checked_path
from brote.api.model import Model
from brote.api.warning import warn_caller
from brote.errors import BroteError
from brote.language import _
from brote.model.editing import plain
from brote.simulation.runner import chosen_scenarios


def read_sbml(path: str | os.PathLike[str]) -> Model:
    """Read an SBML file of Level 2 or 3. What a model file cannot express is refused by name."""
    from brote.exchange.importing import import_sbml

    if isinstance(path, str) and path.lstrip().startswith("<"):
        raise BroteError(_("read_sbml takes the path of a file, not its text."))
    spec, cautions = import_sbml(checked_path(path))
    warn_caller(cautions)
    return Model._of(spec)


def to_sbml(model: Model, scenario: str | None = None) -> str:
    """One scenario, by default the last, as the text of an SBML file. What SBML has no place for is warned of."""
    from brote.exchange.exporting import export_sbml

    if not isinstance(model, Model):
        raise BroteError(_("to_sbml takes a model. To read one from a file, use brote.load."))
    chosen = chosen_scenarios(model._spec, None if scenario is None else [plain(str(scenario))])[-1]
    text, left_out = export_sbml(model._spec, chosen)
    warn_caller(left_out)
    return text
