"""An analysis as a page to read, and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from brote.analysis.branches import Bifurcation
from brote.analysis.document import Explanation, equation_latex, equations, force_at, matrix_latex, used_symbols
from brote.analysis.equilibria import Equilibrium
from brote.analysis.findings import FORCE, Findings
from brote.analysis.grouped.document import is_written_by_name, matrix_rows, with_axes
from brote.language import _, listing
from brote.model.expression import Expr
from brote.model.legible import shown_formula
from brote.model.notation import as_latex, as_text, latex_name
from brote.text.analysis_table import ending_tables, headline_table
from brote.text.numbers import number
from brote.text.results import scenario_label, title
from brote.text.tables import Heading, Mathematics, Page, Part, Table

_LARGEST_MATRIX_SHOWN = 8
_MOST_ELASTICITIES = 15


def analysis_page(explanation: Explanation) -> Page:
    spec, findings = explanation.spec, explanation.findings
    labels = {name: scenario_label(spec, name) for name in findings}
    first = next(iter(findings.values()))
    parts: list[Part] = []
    if first.dynamics.infections:
        infected = _("Infected compartments: {names}.", names=listing(first.dynamics.infected))
        advice = _('They are inferred; if that is wrong, list them as "infected" at the top of the file.')
        parts += [
            infected if spec.infected is not None else f"{infected} {advice}",
            headline_table({labels[name]: found for name, found in findings.items()}),
        ]
    described: dict[int, str] = {}
    for name, found in findings.items():
        if len(spec.scenarios) > 1:
            parts.append(Heading(_("Scenario: {name}", name=labels[name])))
        twin = described.setdefault(id(found.formulas), name)
        parts += filter(None, [found.verdict, found.why_no_r0 if twin == name else None])
        if twin == name:
            parts += _details(found)
        else:
            parts.append(_('The equations and their equilibria are those of "{name}".', name=labels[twin]))
        parts += _ending(found)
        if name in explanation.bifurcations:
            parts += _along(explanation.bifurcations[name], found)
        parts += [
            _("Note: {text}", text=note) for note in found.notes if twin == name or note not in findings[twin].notes
        ]
    return Page(title(spec), parts)


def _equation(left: str, formula: Expr | None, value: float | None = None, latex: str | None = None) -> Mathematics:
    texts, sides = [left], [latex or latex_name(left)]
    if formula is not None:
        texts, sides = [*texts, as_text(formula)], [*sides, as_latex(formula)]
    if value is not None and (formula is None or formula.op != "number"):
        texts, sides = [*texts, number(value, 6)], [*sides, number(value, 6).replace(",", "{,}")]
    return Mathematics(" = ".join(texts), " = ".join(sides))


def _equations(found: Findings) -> Iterator[Mathematics]:
    dynamics, spec = found.dynamics, found.dynamics.spec
    for key, rate in equations(dynamics):
        whole = with_axes(spec, key)
        left = f"Δ{whole}/Δt" if dynamics.step else f"d{whole}/dt"
        yield _equation(left, rate, latex=equation_latex(dynamics, key, rate)[0])
    for key in dynamics.spec.definitions:
        yield _equation(key, shown_formula(spec, spec.quantities[key].path, spec.quantities[key].formula))


def _remarks_on_groups(found: Findings) -> Iterator[str]:
    dynamics, spec = found.dynamics, found.dynamics.spec
    yield _("They hold in every stratum, with the values of that stratum.")
    for key, written in {
        f.path[1]: spec.source.value_at(f.path) for f in spec.flows if is_written_by_name(spec, f)
    }.items():
        along = isinstance(written, Mapping) and _("moves between the groups of {axis}", axis=written["along"])
        yield f"{key}: {along or written}"
    if any(flow.arrivals for flow in spec.flows):
        yield _("from(flow) is those whom that flow brings from other strata.")
    if dynamics.campaign_flows:
        yield _("doses(campaign) is the doses that the stratum gets in a unit of time.")


def _details(found: Findings) -> Iterator[Part]:
    dynamics = found.dynamics
    if found.r0 is not None:
        yield _equation("R0", found.formulas.r0, found.r0)
    symbols = {key: value for key, value in used_symbols(found).items() if key != "R0"}
    if symbols and (found.formulas.r0 or not dynamics.spec.axes):
        values = "; ".join(f"{key} = {number(value, 7)}" for key, value in symbols.items())
        yield _("With no infection, {values}.", values=values)
    yield Heading(_("Equations"), 2)
    yield from _equations(found)
    if dynamics.spec.axes:
        yield from _remarks_on_groups(found)
    if found.matrices:
        rows = matrix_rows(dynamics)
        names = listing(rows if len(rows) <= _LARGEST_MATRIX_SHOWN else dynamics.infected)
        yield Heading(_("Next-generation matrices, over {names}", names=names), 2)
        yield from _matrices(found)
    if found.forces:
        of_groups = _("Force of infection, and its mean over those at risk at the start")
        yield Heading(of_groups if dynamics.spec.axes else _("Force of infection, and its value at the start"), 2)
        start = dynamics.initial_state(dynamics.constants())
        for key, force in found.forces.items():
            yield _equation(
                f"force({key})", force, force_at(found, key, start), rf"\mathrm{{force}}({latex_name(key)})"
            )
    if moving := sorted((each for each in found.elasticities.items() if each[1]), key=lambda each: -abs(each[1])):
        yield Heading(_("Elasticities: the change in R0, in %, for 1 % more of each"), 2)
        yield Table(
            [_("Parameter"), _("Elasticity")], [[[key, number(value, 3)] for key, value in moving[:_MOST_ELASTICITIES]]]
        )
    yield from _equilibria(found)


def _matrices(found: Findings) -> Iterator[Part]:
    if len(found.matrices["F"]) > _LARGEST_MATRIX_SHOWN:
        yield _("They are too large to show here; --json has them.")
        return
    for key, values in found.matrices.items():
        # With groups the entries are long, and worth their room only if they lead to a formula.
        formulas = found.formulas.matrices.get(key) if found.formulas.r0 or not found.dynamics.spec.axes else None
        cells = (
            [list(map(as_text, row)) for row in formulas] if formulas else [list(map(number, row)) for row in values]
        )
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        rows = ["[ " + "   ".join(map(str.ljust, row, widths)) + " ]" for row in cells]
        latex = matrix_latex(formulas or [[Expr("number", value=float(each)) for each in row] for row in values])
        yield Mathematics(
            f"{key} = " + ("\n" + " " * (len(key) + 3)).join(rows), f"{key.replace('^-1', '^{-1}')} = {latex}"
        )


def stability(stable: bool | None) -> str:
    return {True: _("stable"), False: _("unstable"), None: _("borderline")}[stable]


def _named_equilibria(found: Findings) -> list[tuple[str, Equilibrium, Mapping[str, Expr]]]:
    named = [(_("disease-free"), found.disease_free, found.formulas.disease_free)] if found.disease_free else []
    word = _("endemic") if found.dynamics.infections else _("equilibrium")
    for index, each in enumerate(found.equilibria):
        formulas = found.formulas.equilibria[index] if found.formulas.equilibria else {}
        named.append((f"{word} {index + 1}" if found.equilibria[1:] else word, each, formulas))
    return list(named)


def _equilibria(found: Findings) -> Iterator[Part]:
    dynamics, named = found.dynamics, _named_equilibria(found)
    if not named:
        return
    yield Heading(_("Equilibria"), 2)
    totals = [dynamics.totals(each.state) for _label, each, _f in named]
    states = [[key, *(number(each[i], 6) for each in totals)] for i, key in enumerate(dynamics.names)]
    spectra = [
        each.eigenvalues if not dynamics.step else 1 + dynamics.step * each.eigenvalues for _label, each, _f in named
    ]
    heading = _("Multipliers") if dynamics.step else _("Eigenvalues")
    values = [
        [heading * (rank == 0), *(_complex(each[rank]) if rank < each.size else "" for each in spectra)]
        for rank in range(min(max(each.size for each in spectra), _LARGEST_MATRIX_SHOWN))
    ]
    words = [
        stability(e.stable) if e.eigenvalues.size or e.stable is not None else _("unknown") for _label, e, _f in named
    ]
    verdicts = [[_("Stability"), *words]]
    yield Table(["", *(label for label, _each, _f in named)], [each for each in (states, verdicts, values) if each])
    if dynamics.step:
        yield _("A difference equation is stable where no multiplier is larger than 1 in size.")
    if dynamics.spec.axes:
        yield _("These are sums over the groups. --json has each group's.")
    if found.disease_free and found.equilibria_sought and not found.equilibria:
        yield _("No endemic equilibrium was found.")
    if found.disease_free and (found.disease_free.eigenvalues == 0).any() and found.disease_free.stable is not None:
        yield _(
            "The zero eigenvalue means that the uninfected need not return to this very state. "
            "Here, stable means that a few cases die out."
        )
    for label, _each, formulas in named:
        shown = [key for key in (FORCE, *dynamics.names) if key in formulas and as_text(formulas[key]) != "0"]
        if any(formulas[key].op != "number" for key in shown):
            yield f"{label.capitalize()}:"
            yield from (_equation(key, formulas[key]) for key in shown)


def _complex(value: complex) -> str:
    imaginary = f" {'+' if value.imag > 0 else '−'} {number(abs(value.imag), 4)}i" if value.imag else ""
    return number(value.real, 4) + imaginary


def _ending(found: Findings) -> Iterator[Part]:
    if found.ending and found.dynamics.spec.axes:
        yield Heading(_("When it is over, by group"), 2)
        yield from ending_tables(found)
    if (shape := found.closed_form) is None:
        return
    yield Heading(_("Final size and peak, in closed form"), 2)
    yield _("Each case causes more than one other only while {name} is above the threshold:", name=shape.susceptible)
    yield _equation(shape.rho, found.formulas.threshold, shape.threshold)
    yield _equation("0", shape.relation)
    yield _equation(f"{shape.susceptible}(∞)", None, shape.final_susceptible)
    if shape.peak is not None:
        text, latex = " + ".join(found.dynamics.infected), " + ".join(map(latex_name, found.dynamics.infected))
        yield _equation(f"max({text})", shape.peak_formula, shape.peak, rf"\max\left({latex}\right)")
    if found.dynamics.step:
        yield _("These hold in continuous time. The table above has the end of the difference equation itself.")


def _along(found: Bifurcation, findings: Findings) -> Iterator[Part]:
    yield Heading(_("Equilibria along {name}", name=found.parameter), 2)
    word = _("endemic") if findings.dynamics.infections else _("equilibrium")
    rows = [
        [
            _("disease-free") if each.disease_free else word,
            stability(each.stable),
            *(number(v, 3) for v in each.values[[0, -1]]),
        ]
        for each in found.branches
        if each.values.size > 1
    ]
    yield Table(["", _("Stability"), _("From"), _("To")], [rows], 2) if rows else _("There are none in this range.")
    for value in np.round(found.thresholds, 12):
        yield _("R0 is 1 at {name} = {value}.", name=found.parameter, value=number(value))


def formula_lines(found: Findings) -> list[str]:
    """The equations and R0, in LaTeX that Matplotlib can draw."""
    r0 = [_equation("R0", found.formulas.r0, found.r0)] if found.r0 is not None else []
    return [each.latex for each in (*_equations(found), *r0)]


def latex_document(explanation: Explanation) -> str:
    """Every formula of the page, to paste into a document that loads amsmath. The words are comments."""
    page = analysis_page(explanation)
    lines = []
    for part in (page.title, *page.parts):
        if isinstance(part, Mathematics):
            lines.append(rf"\[ {part.latex} \]")
        elif not isinstance(part, Table):
            lines += [f"% {line}" for line in (part.text if isinstance(part, Heading) else part).splitlines()]
    return "\n".join(lines) + "\n"
