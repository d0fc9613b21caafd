"""How a flow among compartments is read as a rate per contact, and the models that have no such reading."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.drivers import drivers
from brote.model.expression import ONE, ZERO, Expr, fold, name, where
from brote.model.infection import transmission
from brote.model.spec import Flow, ModelSpec

Products = Mapping[tuple[str, ...], Expr]  # compartments that are multiplied together, and what multiplies them

_TOO_MANY = ("", "", "")


def contact_flows(spec: ModelSpec) -> tuple[str, ...]:
    """Those that [network] lists; else the infections that the infected drive, and the reinfection of the latent."""
    assert spec.network is not None
    if spec.network.contact_flows is not None:
        return spec.network.contact_flows
    found = transmission(spec)
    infected = set(found.infected)
    driven = [flow for flow in found.contacts if flow.target in infected and found.drivers[flow] & infected]
    infectious = {each for flow in driven if flow in found.infections for each in found.drivers[flow]}
    return tuple(flow.name for flow in driven if flow.source not in infectious)


def contact_terms(spec: ModelSpec, flow: Flow, rate: Expr) -> tuple[dict[str, Expr], Expr]:
    """The rate for each pair, by the contact's compartment; and the rest. `rate` has its definitions written out."""
    assert flow.source is not None
    by_contact, rest = {}, ZERO
    for factors, coefficient in _products(rate, spec.compartments).items():
        others = [each for each in factors if each != flow.source]
        if len(factors) == 2 and len(others) == 1:
            by_contact[others[0]] = coefficient
        elif others or len(factors) > 1 or _is_driven(spec, flow, coefficient):
            raise _no_reading(spec, flow)
        else:
            rest += coefficient * name(flow.source) if factors else coefficient
    return by_contact, rest


def check_individuals(spec: ModelSpec) -> list[str]:
    """Refuse what cannot happen to people in a fixed network. Returns warnings."""
    assert spec.network is not None
    for path, message in _obstacles(spec):
        raise spec.source.error(path, message, on_key=True)
    found, chosen = transmission(spec), contact_flows(spec)
    for flow in (each for each in spec.flows if each.name in chosen):
        if not (contacts := contact_terms(spec, flow, found.rates[flow])[0]):
            raise _no_reading(spec, flow)
        for contact in contacts:
            if contact in spec.dead and contact not in found.population(flow.source):
                message = _(
                    'the flow "{flow}" is driven by "{name}", which holds no people, so it has no rate per contact. '
                    'Use method = "gillespie".',
                    flow=flow.name,
                    name=contact,
                )
                raise spec.source.error(flow.path, message)
    if not chosen:
        message = _(
            "no flow passes from person to person, so the network would change nothing. List those that do as "
            'contact_flows in [network], or use method = "gillespie".'
        )
        raise spec.network.table.error(None, message)
    unsure = [flow for flow in found.contacts if flow.name not in chosen and spec.network.contact_flows is None]
    return [spec.source.warning(flow.path, _reads_totals(flow, found.drivers[flow])) for flow in unsure]


def _obstacles(spec: ModelSpec) -> Iterator[tuple[tuple[str, ...], str]]:
    remedy = _('Remove it, or use method = "gillespie".')
    if spec.axes:
        message = _(
            'the method "network" takes no groups. Let people differ by a table in [network.people], or use '
            'method = "gillespie".'
        )
        yield ("groups",), message
    for key in spec.derivatives:
        yield ("derivatives", key), _('"{name}" has a derivative, and a network moves whole people by flows.', name=key)
    for flow in spec.flows:
        if flow.part_of:
            message = _('the flow "{flow}" changes several people at once, and a network moves one.', flow=flow.path[1])
            yield flow.path, f"{message} {remedy}"
        if flow.source is None:
            message = _('the flow "{flow}" brings in new people, who have no place in the network.', flow=flow.name)
            yield flow.path, f"{message} {remedy}"
    for campaign in spec.campaigns:
        if campaign.reaches_everyone and spec.network and campaign.name in spec.network.most_contacts_first:
            message = _('a campaign in "most_contacts_first" chooses whom it doses, so remove its "reach".')
            yield ("interventions", campaign.name, "reach"), message
    for event in spec.events:
        message = _('the event "{name}" does not say which people it changes.', name=event.name)
        yield ("interventions", event.name), f"{message} {_('Write it as a vaccination or a change.')}"


def _reads_totals(flow: Flow, compartments: Collection[str]) -> str:
    return _(
        'the flow "{flow}" follows the total of {names}, and not each person\'s contacts. To settle it, list the flows '
        "that pass by contact as contact_flows in [network].",
        flow=flow.name,
        names=listing(sorted(compartments)),
    )


def _no_reading(spec: ModelSpec, flow: Flow) -> BroteError:
    message = _(
        'the flow "{flow}" has no reading as a rate per contact. Each of its terms must multiply {source} by at most '
        'one other compartment, as in "{example}". Write it so, or use method = "gillespie".',
        flow=flow.name,
        source=flow.source,
        example=f"beta * {flow.source} * I / N",
    )
    return spec.source.error(flow.path, message)


def _is_driven(spec: ModelSpec, flow: Flow, coefficient: Expr) -> bool:
    """Whether others raise it from inside a function, as in 1 - exp(-beta * I), which would pass as no contact."""
    return bool(drivers(coefficient, spec.compartments, flow.source) & set(transmission(spec).infected))


def _products(rate: Expr, compartments: Collection[str]) -> Products:
    """Compartments in a condition, a denominator or a function are no factors: they stay in the coefficient."""

    def visit(node: Expr, args: Sequence[Products]) -> Products:
        if node.op == "name" and node.value in compartments:
            return {(node.value,): ONE}
        if all(each.keys() == {()} for each in args):
            return {(): node}
        if node.op in ("+", "-", "if"):
            left, right = args[-2:]
            sides = {key: (left.get(key, ZERO), right.get(key, ZERO)) for key in {**left, **right}}
            if node.op == "if":
                return {key: where(node.args[0], *pair) for key, pair in sides.items()}
            return {key: one + other if node.op == "+" else one - other for key, (one, other) in sides.items()}
        if node.op == "neg":
            return {key: -value for key, value in args[0].items()}
        if node.op == "/":
            return {key: value / node.args[1] for key, value in args[0].items()}
        return _multiplied(*args) if node.op == "*" else {(): node}

    return fold(rate, visit)


def _multiplied(left: Products, right: Products) -> Products:
    found: dict[tuple[str, ...], Expr] = {}
    for first, one in left.items():
        for second, other in right.items():
            key = tuple(sorted(first + second)) if len(first + second) < 3 else _TOO_MANY
            found[key] = found.get(key, ZERO) + one * other
    return found
