"""The methods of a report: a sentence for each thing that was done, and none for what was not."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

from brote.language import _, listing
from brote.model.spec import ADAPTIVE_METHODS, ModelSpec
from brote.text.numbers import number, percentage, unit_name
from brote.text.report.summary import Document, Documents
from brote.text.results import is_timeless
from brote.text.tables import Heading, Part


def methods_parts(found: Documents, noises: Collection[str]) -> Iterator[Part]:
    """`noises` are those of the fitted series."""
    topics = {
        _("Simulation"): _simulation(found) if found.run or found.fit else (),
        _("Interventions"): _interventions(found.spec) if found.run else (),
        _("Fit to the data"): _fit(found.fit, noises) if found.fit else (),
        _("R0 and equilibria") if _has_r0(found.analysis) else _("Equilibria"): _analysis(found),
        _("Economics"): _economics(found.economics) if found.economics else (),
        _("Limits"): _limits(found),
    }
    for topic, sentences in topics.items():
        if paragraph := " ".join(sentences):
            yield from (Heading(topic), paragraph)


def _has_r0(analysis: Document | None) -> bool:
    return analysis is not None and any(each["r0"]["value"] is not None for each in analysis["scenarios"].values())


def _simulation(found: Documents) -> Iterator[str]:
    spec = found.spec
    yield from _chance(found) if spec.run.is_stochastic else _solver(spec)
    if spec.axes:
        yield _(
            "Every compartment is divided by {axes} into {count} strata, within each of which people mix evenly.",
            axes=listing(axis.name for axis in spec.axes),
            count=number(math.prod(spec.sizes)),
        )
    if spec.flows:
        yield _("The total of each flow was accumulated along with the compartments.")


def _chance(found: Documents) -> Iterator[str]:
    run = found.spec.run
    if run.method == "binomial":
        yield _(
            "People are whole, and move at random in steps of {step}. In each step a binomial number leaves "
            "each compartment, and its exits compete for them.",
            step=f"{number(run.step or 0)} {unit_name(found.spec.time_unit, plural=run.step != 1)}",
        )
    elif run.method == "network":
        yield _("Each person is followed, and infection passes at random along the contacts of a network.")
        yield _("Each event was simulated exactly, and every run used the same network.")
    else:
        yield _("People are whole, and each event was simulated exactly, by Gillespie's direct method.")
    if found.run:
        yield _(
            "Each scenario was run {runs} times, with the seed {seed}. Each run has its own random stream, "
            "which the scenarios share. An error after ± is the Monte Carlo standard error.",
            runs=number(found.run["run"]["runs"]),
            seed=found.run["run"]["seed"],
        )
    if found.analysis or found.fit:
        yield _("R0, the equilibria and any fit come from the differential equations with the same rates.")


def _solver(spec: ModelSpec) -> Iterator[str]:
    run = spec.run
    step = number(run.step or 0)
    if not is_timeless(spec):
        step += " " + unit_name(spec.time_unit, plural=run.step != 1)
    if run.method == "discrete":
        yield _(
            "The model is a system of difference equations, x(t + Δt) = x(t) + Δt · f(t, x), with Δt = {step}.",
            step=step,
        )
    else:
        yield _(
            "The model is a system of ordinary differential equations, solved with {method}.",
            method=_method_name(run.method, run.order),
        )
    if run.method == "auto":
        yield _("If a run proves stiff, LSODA takes over.")
    if run.method in ADAPTIVE_METHODS:
        yield _(
            "The length of each step was chosen to keep its estimated error within a relative tolerance of {rtol}.",
            rtol=number(run.rtol),
        )
        if run.atol is not None:
            yield _("The absolute tolerance was {atol}.", atol=number(run.atol))
        yield _("Peaks were located between the output times, on the solver's own interpolant.")
    elif run.method != "discrete":
        yield _(
            "The step was fixed at {step}. As a check, the run was repeated with a shorter step; "
            "a difference of over 1 % would appear among the warnings.",
            step=step,
        )


def _method_name(method: str, order: int) -> str:
    return {
        "auto": _("Tsitouras's adaptive Runge–Kutta pair of orders 5 and 4"),
        "rk23": _("Bogacki and Shampine's adaptive Runge–Kutta pair of orders 3 and 2"),
        "rk45": _("Dormand and Prince's adaptive Runge–Kutta pair of orders 5 and 4"),
        "rk78": _("Verner's adaptive Runge–Kutta pair of orders 8 and 7"),
        "rk89": _("Verner's adaptive Runge–Kutta pair of orders 9 and 8"),
        "stiff": _("LSODA, an adaptive method for stiff equations"),
        "euler": _("Euler's method"),
        "rk2": _("Heun's method, of order 2"),
        "rk4": _("the classical Runge–Kutta method of order 4"),
        "taylor": _("Taylor's method of order {order}", order=order),
    }.get(method, method)


def _interventions(spec: ModelSpec) -> Iterator[str]:
    used = {name for scenario in spec.scenarios for name in scenario.interventions}
    paces = {
        "steady": _('"{name}" gives its doses at a steady pace, while {source} has people in it.'),
        "proportional": _('"{name}" gives its doses in proportion to the people in {source}.'),
        "pulse": _('"{name}" vaccinates a share of {source} all at once.'),
        "newborns": _('"{name}" vaccinates a share of the newborns.'),
    }
    for each in (each for each in spec.campaigns if each.name in used):
        yield paces[each.pace].format(name=each.name, source=each.source)
        if each.reaches_everyone:
            yield _("Its doses fall on all the living, and only those that reach {source} count.", source=each.source)
        if each.has_ceiling:
            yield _("A group gets no more once it reaches the coverage.")
        if each.priority:
            yield _("The doses go to the groups in the stated order of priority.")
        yield _("The share of the doses that works, the efficacy, takes people to {target}.", target=each.target)
    for change in (each for each in spec.changes if each.name in used):
        fields = {"name": change.name, "values": listing(change.assignments)}
        if change.when is None:
            yield _('"{name}" changes {values} while it is in force.', **fields)
        else:
            yield _('"{name}" changes {values} each time that its condition is met.', **fields)
    for event in (each for each in spec.events if each.name in used):
        fields = {"name": event.name, "values": listing(event.assignments)}
        if event.when is None:
            yield _('"{name}" makes {values} jump at the stated times.', **fields)
        else:
            yield _('"{name}" makes {values} jump each time that its condition turns true.', **fields)


def _analysis(found: Documents) -> Iterator[str]:
    if not found.analysis:
        return
    scenarios = found.analysis["scenarios"].values()
    if _has_r0(found.analysis):
        yield _(
            "R0, the cases that one case causes while the infection is rare, is the spectral radius of the "
            "next-generation matrix at the disease-free state."
        )
        if found.spec.interventions:
            yield _("It counts only the interventions that never end.")
    if any(each.get("periodic") and each["periodic"]["r0"] is not None for each in scenarios):
        yield _(
            "Where the rates repeat, R0 over a cycle is the factor by which transmission must be divided for the "
            "infection neither to grow nor to fade."
        )
    if any(each.get("course") and each["r_initial"] is not None for each in scenarios):
        yield _("There is said to be an epidemic if the effective reproduction number exceeds 1 during the run.")
    kinds = [each.get("equilibria") or {} for each in scenarios]
    if any(each.get("endemic") or each.get("other") for each in kinds):
        yield _(
            "Equilibria were sought by Newton's method from many starts, which does not prove that there are no others."
        )
    if any(any(each.values()) for each in kinds):
        yield _("Stability was read from the eigenvalues of the Jacobian matrix.")


def _fit(fit: Document, noises: Collection[str]) -> Iterator[str]:
    names = {
        "normal": _("normal errors (least squares)"),
        "poisson": _("Poisson counts"),
        "negative_binomial": _("negative binomial counts"),
    }
    yield _(
        "The unknowns were estimated by maximum likelihood, with independent observations and {noises}.",
        noises=listing(dict.fromkeys(names[each] for each in noises)),
    )
    yield _(
        "The search descended by Levenberg and Marquardt's method from {starts} starts within the stated ranges, "
        "and {reached} of them reached the same optimum.",
        starts=fit["search"]["starts"],
        reached=fit["search"]["reached"],
    )
    yield _("The 95 % intervals are by profile likelihood: at each value, all the other unknowns were fitted again.")
    if "forecast" in fit:
        yield _(
            "The forecast runs the model at values drawn in proportion to their likelihood, under vague priors, "
            "and adds the noise of the observations."
        )


def _economics(found: Document) -> Iterator[str]:
    yield _("The prices in the model file were applied to the simulated events and to the time spent in each state.")
    yield (
        _("The payer's costs count.") if found["perspective"] == "payer" else _("The costs of the whole society count.")
    )
    if any(found["discount"].values()):
        rates = {key: percentage(rate, 2) for key, rate in found["discount"].items()}
        yield _("Costs were discounted continuously at {costs} a year, and QALYs at {effects}.", **rates)
    else:
        yield _("Nothing was discounted.")
    if len(found["scenarios"]) > 1:
        yield _("The ICER is the extra cost divided by the QALYs gained.")
    if drawn := found["probabilistic"]:
        yield _(
            "For the probabilistic analysis, {count} sets of values of {names} were drawn independently from their "
            "distributions, along a scrambled Sobol sequence; every scenario was run with the same sets.",
            count=number(drawn["draws"]),
            names=listing(drawn["parameters"]),
        )
        if drawn["evppi"]:
            yield _("The EVPPI was estimated by regression on natural cubic splines.")


def _limits(found: Documents) -> Iterator[str]:
    yield _("The results follow from the model's assumptions, and are no better than those.")
    if found.spec.run.is_stochastic:
        yield _("The spread of the runs is that of chance alone: it takes the parameters as known.")
    elif found.spec.flows:
        yield _("The model is deterministic: it leaves out chance, which matters most when cases are few.")
    if found.fit:
        yield _("The uncertainty of the estimates is shown with the fit, and is not carried into the other results.")
