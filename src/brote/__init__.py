"""Brote: a workbench for epidemic models. The names below are its whole public API."""

from typing import TYPE_CHECKING

from brote.api.analysis import Analysis
from brote.api.contacts import Contacts, read_contacts
from brote.api.data import Data, read_data
from brote.api.economics import Economics, read_economics
from brote.api.exchange import read_sbml, to_sbml
from brote.api.fit import Fit, compare_fits
from brote.api.history import History, SavedRun
from brote.api.model import Model, examples, load
from brote.api.optimize import Optimization
from brote.api.overlay import Overlay
from brote.api.report import Report
from brote.api.results import Ensemble, Result
from brote.api.sensitivity import Sensitivity
from brote.api.solvers import SolverComparison
from brote.errors import BroteError, BroteWarning
from brote.language import set_language

if TYPE_CHECKING:
    from brote.api.replicates import Replicates

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "BroteError",
    "BroteWarning",
    "Contacts",
    "Data",
    "Economics",
    "Ensemble",
    "Fit",
    "History",
    "Model",
    "Optimization",
    "Overlay",
    "Replicates",
    "Report",
    "Result",
    "SavedRun",
    "Sensitivity",
    "SolverComparison",
    "compare_fits",
    "examples",
    "load",
    "read_contacts",
    "read_data",
    "read_economics",
    "read_sbml",
    "set_language",
    "to_sbml",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """A deterministic run does not wait for the stochastic engine to be imported."""
        if name != "Replicates":
            raise AttributeError(f"module 'brote' has no attribute {name!r}")
        from brote.api.replicates import Replicates

        return Replicates
