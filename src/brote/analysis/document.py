"""An analysis as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from brote.analysis.branches import Bifurcation
from brote.analysis.dynamics import Dynamics, net_rate
from brote.analysis.equilibria import Equilibrium
from brote.analysis.findings import FORCE, Findings
from brote.analysis.grouped.course import mean_force
from brote.analysis.grouped.document import by_label, legible_flows, matrix_rows, states_by_label, with_axes
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.model.evaluation import Array, evaluate
from brote.model.expression import Expr, names_in
from brote.model.legible import shown_formula
from brote.model.notation import as_latex, as_text, latex_name
from brote.model.spec import ModelSpec
from brote.simulation.summary import plain_data


@dataclass(frozen=True)
class Explanation:
    spec: ModelSpec
    findings: Mapping[str, Findings]
    bifurcations: Mapping[str, Bifurcation]


def explanation_document(explanation: Explanation) -> dict[str, Any]:
    spec, first = explanation.spec, next(iter(explanation.findings.values()))
    scenarios = {name: _scenario(found) for name, found in explanation.findings.items()}
    for name, found in explanation.bifurcations.items():
        scenarios[name]["bifurcation"] = _bifurcation(spec, found)
    document: dict[str, Any] = plain_data(
        {
            "name": spec.name,
            "time_unit": spec.time_unit,
            "infected": first.dynamics.infected,
            "infected_inferred": spec.infected is None,
            **({"groups": {axis.name: axis.labels for axis in spec.axes}} if spec.axes else {}),
            "scenarios": scenarios,
            "warnings": spec.warnings,
        }
    )
    return document


def equations(dynamics: Dynamics) -> Iterator[tuple[str, Expr]]:
    """Each variable's rate of change as the user's names have it, with the campaigns that never end."""
    spec = dynamics.spec
    flows = legible_flows(dynamics) if spec.axes else spec.flows + dynamics.campaign_flows
    for key in dynamics.names:
        rate = spec.derivatives.get(key)
        yield key, shown_formula(spec, ("derivatives", key), rate) if rate else net_rate(key, flows)


def equation_latex(dynamics: Dynamics, key: str, rate: Expr) -> tuple[str, str]:
    """The two sides."""
    variable = latex_name(with_axes(dynamics.spec, key))
    return (rf"\frac{{\Delta {variable}}}{{\Delta t}}" if dynamics.step else rf"\frac{{d{variable}}}{{dt}}"), as_latex(
        rate
    )


def used_symbols(found: Findings) -> dict[str, float]:
    formulas = found.formulas
    written = [formulas.r0, formulas.threshold, *formulas.disease_free.values()]
    written += [entry for matrix in formulas.matrices.values() for row in matrix for entry in row]
    written += [formula for each in formulas.equilibria for formula in each.values()]
    used = names_in(*filter(None, written))
    return {key: value for key, value in formulas.symbols.items() if key in used}


def force_at(found: Findings, flow: str, state: Array) -> float:
    dynamics = found.dynamics
    if isinstance(dynamics, GroupedDynamics):
        (own,) = (each for each in dynamics.flows if each.name == flow)
        values = dynamics.values(dynamics.constants(), np.maximum(state, 1e-30 * state.max(axis=-1, keepdims=True)))
        return mean_force(dynamics, evaluate(own.rate, values), np.asarray(values[str(own.source)])).item()
    return float(
        evaluate(dynamics.resolve(found.forces[flow]), dynamics.values(dynamics.constants(), np.nan_to_num(state)))
    )


def _scenario(found: Findings) -> dict[str, Any]:
    dynamics, formulas, course = found.dynamics, found.formulas, found.course
    others = [
        _equilibrium(dynamics, each, formulas.equilibria[index] if formulas.equilibria else {})
        for index, each in enumerate(found.equilibria)
    ]
    start, axes = dynamics.initial_state(dynamics.constants()), dynamics.spec.axes
    return {
        "r0": {
            "value": found.r0,
            **_formula(formulas.r0),
            "reason": found.why_no_r0,
            "all_susceptible": found.r0_all_susceptible or found.r0,
        },
        "periodic": found.cycle and asdict(found.cycle),
        "symbols": used_symbols(found),
        "matrices": {
            key: {"value": matrix, **_matrix(formulas.matrices.get(key))} for key, matrix in found.matrices.items()
        },
        "r_initial": found.r_initial,
        "epidemic": found.epidemic,
        "verdict": found.verdict or found.why_no_r0,
        "growth_rate": found.growth_rate,
        "doubling_time": found.time_to_multiply(2),
        "halving_time": found.time_to_multiply(0.5),
        "elasticities": found.elasticities,
        "herd_immunity": found.herd_immunity,
        "critical_coverage": found.critical["coverage"],
        "critical_doses": found.critical["doses"],
        "force_of_infection": {
            key: {**_formula(force), "initial": force_at(found, key, start)} for key, force in found.forces.items()
        },
        "course": course
        and {
            "time": course.times,
            "r_effective": course.r_effective,
            "force_of_infection": course.force_of_infection,
            "first_below_1": course.first_time(above=False),
        },
        "equilibria": {
            "disease_free": found.disease_free and _equilibrium(dynamics, found.disease_free, formulas.disease_free),
            "endemic": others if dynamics.infections else [],
            "other": [] if dynamics.infections else others,
        },
        "final_size": found.ending and dict(zip(dynamics.names, dynamics.totals(found.ending.state), strict=True)),
        "final_infections": found.ending and found.ending.infections,
        "closed_form": _closed_form(found),
        "equations": {
            key: {"formula": as_text(rate), "latex": " = ".join(equation_latex(dynamics, key, rate))}
            for key, rate in equations(dynamics)
        },
        "notes": found.notes,
        **({"matrix_rows": matrix_rows(dynamics) if found.matrices else [], "by": by_label(found)} if axes else {}),
    }


def _formula(formula: Expr | None) -> dict[str, str | None]:
    return {"formula": as_text(formula), "latex": as_latex(formula)} if formula else {"formula": None, "latex": None}


def matrix_latex(rows: list[list[Expr]]) -> str:
    return r"\begin{pmatrix} " + r" \\ ".join(" & ".join(map(as_latex, row)) for row in rows) + r" \end{pmatrix}"


def _matrix(rows: list[list[Expr]] | None) -> dict[str, Any]:
    return {"formula": rows and [list(map(as_text, row)) for row in rows], "latex": rows and matrix_latex(rows)}


def _equilibrium(dynamics: Dynamics, found: Equilibrium, formulas: Mapping[str, Expr]) -> dict[str, Any]:
    def pairs(values: Any) -> list[dict[str, float]]:
        return [{"real": each.real, "imaginary": each.imag} for each in values]

    return {
        "state": dict(zip(dynamics.names, dynamics.totals(found.state), strict=True)),
        **({"by": states_by_label(dynamics, found.state, "state")} if dynamics.spec.axes else {}),
        "stable": found.stable,
        "eigenvalues": pairs(found.eigenvalues),
        **({"multipliers": pairs(1 + dynamics.step * found.eigenvalues)} if dynamics.step else {}),
        "formulas": {key: _formula(formulas[key]) for key in (FORCE, *dynamics.names) if key in formulas},
    }


def _closed_form(found: Findings) -> dict[str, Any] | None:
    shape = found.closed_form
    if shape is None:
        return None
    return {
        "susceptible": shape.susceptible,
        "threshold": {"symbol": shape.rho, "value": shape.threshold, **_formula(found.formulas.threshold)},
        "final_susceptible": {"value": shape.final_susceptible, **_formula(shape.relation)},
        "peak": shape.peak and {"value": shape.peak, **_formula(shape.peak_formula)},
    }


def _bifurcation(spec: ModelSpec, found: Bifurcation) -> dict[str, Any]:
    branches = [
        {
            "disease_free": branch.disease_free,
            "stable": branch.stable,
            "values": branch.values,
            "state": dict(zip(spec.compartments, branch.states.T, strict=True)),
        }
        for branch in found.branches
    ]
    return {"parameter": found.parameter, "r0_is_1_at": found.thresholds, "branches": branches}
