"""The flow diagram of a model: what it shows, in finished geometry, with no word of how it is drawn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.expression import ZERO, Expr, substitute
from brote.model.infection import transmission
from brote.model.legible import shown_rate
from brote.model.notation import as_latex, as_text, latex_name
from brote.model.spec import Flow, ModelSpec, Scenario, Vaccination
from brote.model.terms import as_flows
from brote.plots.diagram.groups import group_remarks
from brote.plots.diagram.layout import arrange, populations
from brote.plots.diagram.shapes import Arrow, Box, Diagram, Kind, Label, Link, Note, Rect, Role, arrow_along, bounds
from brote.plots.diagram.sheet import Sheet
from brote.plots.diagram.spacing import fitted
from brote.plots.diagram.text import formula, words

__all__ = ["MOST_ARROWS", "MOST_COMPARTMENTS", "Diagram", "flow_diagram", "outline_diagram"]

MOST_COMPARTMENTS = 40
MOST_ARROWS = 120
_MOST_INFLUENCES = 12
_MOST_REMARKS = 20
_MOST_SOURCES_OF_DEATHS = 4

_TITLE_SIZE, _NAME_SIZE, _RATE_SIZE, _WORD_SIZE = 13.0, 16.0, 12.0, 9.0
_WIDEST_LABEL, _TALLEST_LABEL = 105.0, 44.0
_NARROWEST_PAGE, _WIDEST_NOTE = 300.0, 620.0
_MARGIN = 16.0


def flow_diagram(spec: ModelSpec, scenario: Scenario | None = None) -> Diagram:
    """With a scenario, only its own vaccinations are shown; without one, all of the model's."""
    return _page(spec, *_laid_out(spec, scenario, labelled=True))


def outline_diagram(spec: ModelSpec) -> Diagram:
    """Only the boxes and the arrows, closely framed, to be shown small."""
    sheet, links, names, _remarks = _laid_out(spec, None, labelled=False)
    area = _area(sheet).grown(_MARGIN / 2)
    boxes, arrows = _placed(sheet, links, names, sheet.labels, -area.left, -area.top)
    return Diagram(area.width, area.height, None, boxes, arrows, (), ())


def _laid_out(
    spec: ModelSpec, scenario: Scenario | None, *, labelled: bool
) -> tuple[Sheet, list[Link], dict[str, tuple[Role, Label]], list[tuple[str, str]]]:
    of_groups = list(group_remarks(spec))
    of_groups[_MOST_REMARKS:] = [("…", "…")] * (len(of_groups) > _MOST_REMARKS)
    spec = replace(spec, flows=tuple(flow for flow in spec.flows if flow.source != flow.target))
    _check_size(len(spec.compartments), len(spec.flows))
    spec = as_flows(spec)
    campaigns = [each for each in spec.campaigns if scenario is None or each.name in scenario.interventions]
    _check_size(len(spec.compartments), len(spec.flows) + len(campaigns))
    distant = _distant_deaths(spec)
    moves = [
        *(_flow_link(flow, shown_rate(spec, flow), flow in distant) for flow in spec.flows),
        *_campaign_links(campaigns),
    ]
    moves = moves if labelled else [_bare(link) for link in moves]
    groups = populations(spec.compartments, moves)
    roles = _roles(spec, groups)
    influences = list(_influences(spec, moves, groups))
    crowded = len(influences) > _MOST_INFLUENCES
    links = moves if crowded else moves + influences
    names = {name: _name_label(name) for name in spec.compartments}
    sheet = fitted(arrange(roles, links), names, links)
    if sheet is None:
        raise BroteError(_("the flows of this model are too tangled for a readable diagram.") + " " + _remedy())
    sinks = dict.fromkeys(flow.target for flow in distant)
    remarks = [(f"→ {name}:", _("a flow into {name}, cut short", name=name)) for name in sinks]
    if crowded:
        remarks.append((_("Not drawn:"), _("who infects whom between populations, which would take too many lines")))
    return sheet, links, {name: (roles[name], names[name]) for name in roles}, [*remarks, *of_groups]


def _bare(link: Link) -> Link:
    """A stub keeps only the name of the box that it is bound for."""
    sink = link.bound_for
    return replace(link, wordings=(formula(sink, latex_name(sink), _RATE_SIZE),) if sink else (), meaning=None)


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
    return {name: "dead" if name in dead else "infected" if name in infected else "other" for name in spec.compartments}


def _distant_deaths(spec: ModelSpec) -> list[Flow]:
    """The deaths to draw as stubs, since arrows from everywhere would bury the model. Those of a special rate stay."""
    distant = []
    for name in set(spec.dead) - {flow.source for flow in spec.flows}:
        deaths = [flow for flow in spec.flows if flow.target == name and flow.source]
        if len({flow.source for flow in deaths}) > _MOST_SOURCES_OF_DEATHS:
            forms = {flow: substitute(flow.rate, {flow.source or "": ZERO}) for flow in deaths}
            counts = Counter(forms.values())
            kept = [flow for flow in deaths if counts[forms[flow]] == 1][-3:] or deaths[-1:]
            distant += [flow for flow in deaths if flow not in kept]
    return [flow for flow in spec.flows if flow in distant]


def _name_label(name: str) -> Label:
    label = formula(name, latex_name(name), _NAME_SIZE)
    if label.rect.width > 60:
        label = formula(name, latex_name(name), _RATE_SIZE + 1)
    return label if label.rect.width <= 1.3 * _WIDEST_LABEL else words(name, _WORD_SIZE, max(110, 3.6 * len(name)))


def _flow_link(flow: Flow, shown: Expr, is_distant: bool) -> Link:
    target, bound_for = (None, flow.target) if is_distant else (flow.target, None)
    name, text, latex = flow.name, as_text(shown), as_latex(shown)
    if bound_for:
        name, text = f"{name} → {bound_for}", f"{text} → {bound_for}"
        latex += rf" \rightarrow {latex_name(bound_for)}"
    rate = formula(text, latex, _RATE_SIZE)
    wordings = _wordings(rate, words(name, _WORD_SIZE, _WIDEST_LABEL))
    return Link(flow.name, "flow", flow.source, target, wordings, rate, bound_for=bound_for)


def _campaign_links(campaigns: Sequence[Vaccination]) -> Iterator[Link]:
    """Three or more between the same boxes, such as yearly rounds, share an arrow."""
    for ends in dict.fromkeys((each.source, each.target) for each in campaigns):
        alike = [each for each in campaigns if (each.source, each.target) == ends]
        for group in [alike] if len(alike) > 2 else [[each] for each in alike]:
            text = listing(_("{name} (at birth)", name=each.name) if each.birth_flow else each.name for each in group)
            wordings = _wordings(*(words(text, _WORD_SIZE, width) for width in (_WIDEST_LABEL, 70)))
            yield Link(listing(each.name for each in group), "vaccination", *ends, wordings, words(text, _WORD_SIZE))


def _wordings(*labels: Label) -> tuple[Label, ...]:
    """Those that an arrow can carry, then a blank with room for the number of a note."""
    short = [each for each in labels if each.rect.width <= _WIDEST_LABEL and each.rect.height <= _TALLEST_LABEL]
    return *short, replace(words("(00)", _WORD_SIZE), text="")


def _influences(spec: ModelSpec, moves: Sequence[Link], groups: Sequence[Sequence[str]]) -> Iterator[Link]:
    """Who infects whom across populations. Within one, the rates say it."""
    found = transmission(spec)
    for flow, link in zip(spec.flows, moves, strict=False):
        if link.target in found.infected and flow.source not in found.infected:
            own = next(group for group in groups if flow.target in group)
            for name in found.infected:
                if name in found.drivers[flow] and name not in own:
                    yield Link(flow.name, "influence", name, flow.target, acts_on=link if flow.source else None)


def _page(
    spec: ModelSpec,
    sheet: Sheet,
    links: Sequence[Link],
    names: Mapping[str, tuple[Role, Label]],
    remarks: Sequence[tuple[str, str]],
) -> Diagram:
    """The title, the boxes and arrows, the notes and the key, from top to bottom."""
    area = _area(sheet)
    labels, notes = _explained(sheet, links, max(area.width, _WIDEST_NOTE))
    notes += [Note(words(mark, _WORD_SIZE, 200), words(text, _WORD_SIZE, _WIDEST_NOTE)) for mark, text in remarks]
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
    boxes, arrows = _placed(sheet, links, names, labels, (width - area.width) / 2 - area.left, y - area.top)

    y += area.height + (_MARGIN if notes else 0)
    left = (width - notes_width) / 2
    for index, note in enumerate(notes):
        height = max(note.mark.rect.height, note.meaning.rect.height) + 7
        notes[index] = Note(
            note.mark.starting(left, y + height / 2), note.meaning.starting(left + indent, y + height / 2)
        )
        y += height
    y += 1.5 * _MARGIN if key else 0
    placed = tuple(_moved(each, (width - key_width) / 2, y) for each in key)
    return Diagram(width, y + _MARGIN, title, boxes, arrows, tuple(notes), placed)


def _area(sheet: Sheet) -> Rect:
    rects = [*sheet.boxes.values(), *(label.rect for label in sheet.labels.values())]
    corners = [corner for rect in rects for corner in (rect[:2], rect[2:])]
    return bounds([*corners, *(point for path in sheet.paths.values() for point in path)])


def _placed(
    sheet: Sheet,
    links: Sequence[Link],
    names: Mapping[str, tuple[Role, Label]],
    labels: Mapping[Link, Label],
    dx: float,
    dy: float,
) -> tuple[tuple[Box, ...], tuple[Arrow, ...]]:
    boxes = []
    for name, (role, label) in names.items():
        rect = sheet.boxes[name].moved(dx, dy)
        boxes.append(Box(name, role, rect, label.at(rect.centre)))
    arrows = []
    for link in links:
        path = [(px + dx, py + dy) for px, py in sheet.paths[link]]
        arrows.append(arrow_along(link, path, labels[link].moved(dx, dy) if link in labels else None))
    return tuple(boxes), tuple(arrows)


def _explained(sheet: Sheet, links: Sequence[Link], width: float) -> tuple[dict[Link, Label], list[Note]]:
    """The labels with their blanks numbered, and a note for each that does not say everything."""
    labels, notes, count = dict(sheet.labels), [], 0
    for link in links:
        if link.meaning is None:
            continue
        label, is_flow = labels[link], link.kind == "flow"
        meaning = link.meaning if link.meaning.rect.width <= width else words(link.meaning.text, _WORD_SIZE, width)
        if not label.text:
            count += 1
            labels[link] = replace(label, text=f"({count})")
            notes.append(Note(words(f"({count}) {link.name}:" if is_flow else f"({count})", _WORD_SIZE, 200), meaning))
        elif is_flow and (label.text, label.size) != (link.meaning.text, link.meaning.size):
            notes.append(Note(words(f"{link.name}:", _WORD_SIZE, 200), meaning))
    return labels, notes


def _key(roles: set[Role], kinds: set[Kind]) -> list[Box | Arrow]:
    """In a row that starts at the origin."""
    tints: dict[Role, str] = {"infected": _("infected"), "dead": _("dead"), "other": _("others")}
    lines: dict[Kind, str] = {"vaccination": _("vaccination"), "influence": _("infects")}
    key: list[Box | Arrow] = []
    x = 0.0
    for role, text in tints.items():
        if role in roles and roles != {"other"}:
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
