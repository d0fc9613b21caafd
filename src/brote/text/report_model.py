"""The parts of a report that come from the model's file: its equations, and how to get the results again."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

from brote.analysis.dynamics import net_rate
from brote.errors import BroteError
from brote.language import _, listing
from brote.model.notation import as_latex, as_text, latex_name
from brote.model.portable import MODEL_FILE, plain_name, plain_names, portable_text, written_names
from brote.model.source import Source
from brote.model.spec import ModelSpec
from brote.text.models import model_page
from brote.text.numbers import unit_name
from brote.text.report import Block, Listing, Notice
from brote.text.results import is_timeless
from brote.text.tables import Heading, Mathematics, Part, Table, as_html

FITTED_FILE = "fitted.toml"


def equations(spec: ModelSpec) -> list[Mathematics]:
    """With no intervention."""
    found = []
    for key in spec.compartments:
        rate, symbol = spec.derivatives.get(key) or net_rate(key, spec.flows), latex_name(key)
        text, latex = f"d{key}/dt", rf"\frac{{d{symbol}}}{{dt}}"
        if spec.run.method == "discrete":
            text, latex = f"Δ{key}/Δt", rf"\frac{{\Delta {symbol}}}{{\Delta t}}"
        found.append(Mathematics(f"{text} = {as_text(rate)}", f"{latex} = {as_latex(rate)}"))
    for key in spec.definitions:
        formula = spec.quantities[key].formula
        found.append(Mathematics(f"{key} = {as_text(formula)}", f"{latex_name(key)} = {as_latex(formula)}"))
    return found


def value_tables(spec: ModelSpec) -> Iterator[Part]:
    """The model's page, without what a report says elsewhere or need not say."""
    idle: list[Part] = [spec.description.strip()]
    if is_timeless(spec):
        idle.append(_("Time is in {units}.", units=unit_name(spec.time_unit, plural=True)))
    plain = len(spec.scenarios) == 1 and not (spec.scenarios[0].interventions or spec.scenarios[0].assignments)
    for part in model_page(spec).parts:
        if part not in idle and not (plain and isinstance(part, Table) and part.header[0] == _("Scenario")):
            yield part
    yield from _scenario_settings(spec)


def _scenario_settings(spec: ModelSpec) -> Iterator[Table]:
    """The model's page names what each scenario sets; a reader needs the values too."""
    sections = [
        [
            [scenario.name * (index == 0), key, str(value)]
            for index, (key, value) in enumerate(_flat(spec.source.value_at(("scenarios", scenario.name, "set"))))
        ]
        for scenario in spec.scenarios
    ]
    if any(sections):
        yield Table([_("Scenario"), _("Sets"), _("Value")], [each for each in sections if each], 3)


def _flat(values: Mapping[str, Any] | None, owner: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in (values or {}).items():
        yield from _flat(value, f"{owner}{key}.") if isinstance(value, Mapping) else [(owner + key, value)]


def condensed(parts: Sequence[Part], shown: Sequence[Mathematics]) -> list[Part]:
    """A result's page without the equations already `shown`, and with one text for scenarios that have the same."""
    kept, repeat = list(parts), [Heading(_("Equations"), 2), *shown]
    for start in reversed(range(len(kept))):
        if kept[start : start + len(repeat)] == repeat:
            del kept[start : start + len(repeat)]
    starts = [index for index, part in enumerate(kept) if isinstance(part, Heading) and part.level == 1]
    if not starts:
        return [Heading(part.text) if isinstance(part, Heading) else part for part in kept]
    page, opening = kept[: starts[0]], _("Scenario: {name}", name="")
    for text, alike in groupby(pairwise([*starts, len(kept)]), key=lambda ends: kept[ends[0] + 1 : ends[1]]):
        headings = [part.text for start, _end in alike if isinstance(part := kept[start], Heading)]
        names = listing(each.removeprefix(opening) for each in headings)
        page += [Heading(_("Scenarios: {names}", names=names) if headings[1:] else headings[0]), *text]
    return page


def reproduction(source: Source, commands: Sequence[str], version: str, seed: int | None) -> Iterator[Block]:
    """`seed` is None where nothing was random."""
    written = written_names(source)
    plain = plain_names(written.values(), [FITTED_FILE])
    randomness = _("Nothing in it is random.") if seed is None else _("Seed: {seed}.", seed=seed)
    yield f"{_('This report was made with Brote {version}.', version=version)} {randomness}"
    yield _("Save the text at the end as {file}. The first command makes this report again:", file=MODEL_FILE)
    yield Listing("\n".join(commands))
    if written:
        yield Heading(_("Data"))
        yield _("These files go in the same folder. Their SHA-256 checksums show whether you have the same ones.")
    for name, key in {name: key for key, name in written.items()}.items():
        try:
            with source.existing_file(key).open("rb") as file:
                yield Listing(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {plain[name]}")
        except (BroteError, OSError):
            yield Notice(_('"{name}" could not be read.', name=plain[name]))
    yield Heading(_("The model file"))
    yield Listing(portable_text(source, plain), MODEL_FILE)


def without_folders(html: str, source: Source) -> str:
    """Messages name files by their paths, which tell of the user's machine. Only the names are left."""
    written = written_names(source)
    plain = plain_names(written.values(), [FITTED_FILE])
    names = {str(path): plain_name(str(path)) for path in (source.file, source.path) if path}
    for key, name in written.items():
        path = source.named_file(key)
        names |= {str(each): plain[name] for each in (name, *((path, path.absolute()) if path else ()))}
    shown = {as_html(path): as_html(name) for path, name in names.items() if re.search(r"\w.*[/\\].|[/\\].*\w", path)}
    if not shown:
        return html
    paths = "|".join(map(re.escape, sorted(shown, key=len, reverse=True)))
    # Tags and the style sheet are matched so as to be passed over.
    pattern = rf"(?s:<style>.*?</style>)|<[^>]*>|{paths}"
    return re.sub(pattern, lambda found: shown.get(found[0], found[0]), html)
