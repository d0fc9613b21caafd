"""The flow diagram of a model: what it shows, in finished geometry, with no word of how it is drawn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from brote.errors import BroteError
from brote.language import _
from brote.model.infection import transmission
from brote.model.notation import as_latex, as_text, latex_name
from brote.model.spec import Flow, ModelSpec, Scenario, Vaccination
from brote.model.terms import as_flows
from brote.plots.diagram_layout import arrange, populations
from brote.plots.diagram_shapes import Arrow, Box, Diagram, Kind, Label, Link, Note, Rect, Role, arrow_along, bounds
from brote.plots.diagram_sheet import Sheet
from brote.plots.diagram_spacing import fitted
from brote.plots.diagram_text import formula, words

__all__ = ["MOST_ARROWS", "MOST_COMPARTMENTS", "Diagram", "flow_diagram"]

MOST_COMPARTMENTS = 40
MOST_ARROWS = 120
_MOST_INFLUENCES = 12

_TITLE_SIZE, _NAME_SIZE, _RATE_SIZE, _WORD_SIZE = 13.0, 16.0, 12.0, 9.0
_WIDEST_LABEL, _TALLEST_LABEL = 105.0, 40.0
_NARROWEST_PAGE, _WIDEST_NOTE = 300.0, 620.0
_MARGIN = 16.0


def flow_diagram(spec: ModelSpec, scenario: Scenario | None = None) -> Diagram:
    """With a scenario, only its own vaccinations are shown; without one, all of the model's."""
    _check_size(len(spec.compartments), len(spec.flows))
    spec = as_flows(spec)
    campaigns = [each for each in spec.campaigns if scenario is None or each.name in scenario.interventions]
    _check_size(len(spec.compartments), len(spec.flows) + len(campaigns))
    moves = [*map(_flow_link, spec.flows), *map(_campaign_link, campaigns)]
    groups = populations(spec.compartments, moves)
    roles = _roles(spec, groups)
    influences = list(_influences(spec, moves, groups))
    crowded = len(influences) > _MOST_INFLUENCES
    links = moves if crowded else moves + influences
    names = {name: _name_label(name) for name in spec.compartments}
    sheet = fitted(arrange(roles, links), names, links)
    if sheet is None:
        raise BroteError(_("the flows of this model are too tangled for a readable diagram.") + " " + _remedy())
    remark = _("The lines of infection between populations are too many to draw.") if crowded else ""
    return _page(spec, sheet, links, {name: (roles[name], names[name]) for name in roles}, remark)


def _check_size(compartments: int, arrows: int) -> None:
    if compartments > MOST_COMPARTMENTS or arrows > MOST_ARROWS:
        message = _(
            "a diagram holds at most {most_boxes} compartments and {most_arrows} arrows, "
            "and this model has {boxes} and {arrows}.",
            most_boxes=MOST_COMPARTMENTS,
            most_arrows=MOST_ARROWS,
            boxes=compartments,
            arrows=arrows,
        )
        raise BroteError(f"{message} {_remedy()}")


def _remedy() -> str:
    return _('Draw a smaller version of it, such as one age group, or list its flows with "brote check".')


def _roles(spec: ModelSpec, groups: Sequence[Sequence[str]]) -> dict[str, Role]:
    # `dead` also lists what is not people, such as mosquitoes; the dead are those whom the living become.
    dead = {name for group in groups if set(group) - set(spec.dead) for name in group if name in spec.dead}
    infected = transmission(spec).infected
    return {
        name: "dead" if name in dead else "infected" if name in infected else "uninfected" for name in spec.compartments
    }


def _name_label(name: str) -> Label:
    label = formula(name, latex_name(name), _NAME_SIZE)
    if label.rect.width > 60:
        label = formula(name, latex_name(name), _RATE_SIZE + 1)
    return label if label.rect.width <= 1.3 * _WIDEST_LABEL else words(name, _WORD_SIZE, max(110, 3.6 * len(name)))


def _rate_label(flow: Flow) -> Label:
    return formula(as_text(flow.rate), as_latex(flow.rate), _RATE_SIZE)


def _campaign_words(campaign: Vaccination) -> str:
    return _("{name} (at birth)", name=campaign.name) if campaign.birth_flow else campaign.name


def _flow_link(flow: Flow) -> Link:
    wordings = _wordings(_rate_label(flow), words(flow.name, _WORD_SIZE, _WIDEST_LABEL))
    return Link(flow.name, "flow", flow.source, flow.target, wordings)


def _campaign_link(campaign: Vaccination) -> Link:
    wordings = _wordings(*(words(_campaign_words(campaign), _WORD_SIZE, width) for width in (_WIDEST_LABEL, 70)))
    return Link(campaign.name, "vaccination", campaign.source, campaign.target, wordings)


def _wordings(*labels: Label) -> tuple[Label, ...]:
    """Those that an arrow can carry, then a blank with room for the number of a note."""
    short = [each for each in labels if each.rect.width <= _WIDEST_LABEL and each.rect.height <= _TALLEST_LABEL]
    return *short, replace(words("(000)", _WORD_SIZE), text="")


def _influences(spec: ModelSpec, moves: Sequence[Link], groups: Sequence[Sequence[str]]) -> Iterator[Link]:
    """Who infects whom across populations. Within one, the rates say it."""
    found = transmission(spec)
    for flow, link in zip(spec.flows, moves, strict=False):
        if flow.target in found.infected and flow.source not in found.infected:
            own = next(group for group in groups if flow.target in group)
            for name in found.infected:
                if name in found.drivers[flow] and name not in own:
                    yield Link(flow.name, "influence", name, flow.target, acts_on=link if flow.source else None)


def _page(
    spec: ModelSpec, sheet: Sheet, links: Sequence[Link], names: Mapping[str, tuple[Role, Label]], remark: str
) -> Diagram:
    """The title, the boxes and arrows, the notes and the key, from top to bottom."""
    rects = [*sheet.boxes.values(), *(label.rect for label in sheet.labels.values())]
    corners = [corner for rect in rects for corner in (rect[:2], rect[2:])]
    area = bounds([*corners, *(point for path in sheet.paths.values() for point in path)])
    labels, notes = _explained(spec, sheet, links, max(area.width, _WIDEST_NOTE))
    if remark:
        notes.append(Note(words("*", _WORD_SIZE), words(remark, _WORD_SIZE, _WIDEST_NOTE)))
    indent = max((note.mark.rect.width for note in notes), default=0) + 10
    notes_width = indent + max((note.meaning.rect.width for note in notes), default=0)
    key = _key({role for role, _label in names.values()}, {link.kind for link in links})
    key_width = max((each.label.rect.right for each in key if each.label), default=0)
    width = max(area.width, notes_width, key_width, _NARROWEST_PAGE) + 2 * _MARGIN

    title, y = None, _MARGIN
    if spec.name.strip():
        # Bold letters are wider, so the title is measured as if it were larger.
        title = replace(words(spec.name, _TITLE_SIZE * 1.13, width - 2 * _MARGIN), size=_TITLE_SIZE)
        title = title.at((width / 2, y + title.rect.height / 2))
        y = title.rect.bottom + _MARGIN
    dx, dy = (width - area.width) / 2 - area.left, y - area.top
    boxes = []
    for name, (role, label) in names.items():
        rect = sheet.boxes[name].moved(dx, dy)
        boxes.append(Box(name, role, rect, label.at(rect.centre)))
    arrows = []
    for link in links:
        path = [(px + dx, py + dy) for px, py in sheet.paths[link]]
        arrows.append(arrow_along(link, path, labels[link].moved(dx, dy) if link in labels else None))

    y += area.height + (_MARGIN if notes else 0)
    left = (width - notes_width) / 2
    for index, note in enumerate(notes):
        height = max(note.mark.rect.height, note.meaning.rect.height) + 5
        notes[index] = Note(
            note.mark.starting(left, y + height / 2), note.meaning.starting(left + indent, y + height / 2)
        )
        y += height
    y += 1.5 * _MARGIN if key else 0
    placed = tuple(_moved(each, (width - key_width) / 2, y) for each in key)
    return Diagram(width, y + _MARGIN, title, tuple(boxes), tuple(arrows), tuple(notes), placed)


def _explained(
    spec: ModelSpec, sheet: Sheet, links: Sequence[Link], width: float
) -> tuple[dict[Link, Label], list[Note]]:
    """The labels with their blanks numbered, and a note for each that does not say everything."""
    flows, campaigns = {each.name: each for each in spec.flows}, {each.name: each for each in spec.campaigns}
    labels, notes, count = dict(sheet.labels), [], 0
    for link in (link for link in links if link in labels):
        label, mark = labels[link], link.name
        numbered = not label.text
        if numbered:
            count += 1
            labels[link], mark = replace(label, text=f"({count})"), f"({count})"
        if link.kind == "vaccination":
            if numbered:
                notes.append(
                    Note(words(mark, _WORD_SIZE), words(_campaign_words(campaigns[link.name]), _WORD_SIZE, width))
                )
        elif label.text != (rate := _rate_label(flows[link.name])).text or label.size != rate.size:
            meaning = rate if rate.rect.width <= width else words(rate.text, _WORD_SIZE, width)
            notes.append(Note(words(f"{mark} {link.name}:" if numbered else f"{mark}:", _WORD_SIZE, 200), meaning))
    return labels, notes


def _key(roles: set[Role], kinds: set[Kind]) -> list[Box | Arrow]:
    """In a row that starts at the origin."""
    tints: dict[Role, str] = {"uninfected": _("not infected"), "infected": _("infected"), "dead": _("dead")}
    lines: dict[Kind, str] = {"vaccination": _("vaccination"), "influence": _("infects")}
    key: list[Box | Arrow] = []
    x = 0.0
    for role, text in tints.items():
        if role in roles and roles != {"uninfected"}:
            label = words(text, _WORD_SIZE).starting(x + 19, 0)
            key.append(Box("", role, Rect(x, -5, x + 14, 5), label))
            x = label.rect.right + 14
    for kind, text in lines.items():
        if kind in kinds:
            label = words(text, _WORD_SIZE).starting(x + 32, 0)
            key.append(arrow_along(Link("", kind, None, None), [(x, 0), (x + 28, 0)], label))
            x = label.rect.right + 14
    return key


def _moved(entry: Box | Arrow, x: float, y: float) -> Box | Arrow:
    if isinstance(entry, Box):
        return replace(entry, rect=entry.rect.moved(x, y), label=entry.label.moved(x, y))
    path, head = (tuple((px + x, py + y) for px, py in points) for points in (entry.path, entry.head))
    return replace(entry, path=path, head=head, label=entry.label and entry.label.moved(x, y))
