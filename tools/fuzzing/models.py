"""Model files and the files that they name. One that loads must be shown, saved, edited and run without a fault."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

import brote
from brote.model.toml_values import inline, key_text
from fuzzing.checking import Case, Fault, refusable, require_same
from fuzzing.mutation import LABELS, NUMBERS, mangled, mutate, places, reworded, words_of

_SEEDS = Path(__file__).parent / "seeds"
_EXAMPLES = Path(brote.__file__).parent / "model" / "examples"
_NETWORKS: list[dict[str, Any]] = [
    {"kind": "random", "contacts": 3},
    {"kind": "scale-free", "contacts": 2, "first": "most_contacts"},
    {"kind": "households", "household_size": [1, 2, 1], "household_weight": 2, "contacts": 1},
    {"kind": "lattice", "width": 6, "contacts": 8, "wrap": True, "first": "centre"},
]
_READ_ON_USE = ("fit", "economics", "uncertainty", "network")
_SHARE_RUN = 0.08  # compiling takes as long as fifty readings


@cache
def seeds() -> list[Case]:
    own = [_case(path) for path in sorted(_SEEDS.glob("*.toml"))]
    network = tomllib.loads((_SEEDS / "network.toml").read_text("utf-8"))
    patterns = [{"text": written({**network, "network": each}), "files": {}} for each in _NETWORKS]
    return [*own * 30, *patterns * 10, *map(_case, sorted(_EXAMPLES.glob("*.toml")))]


def _case(path: Path) -> Case:
    text = path.read_text("utf-8")
    named = (each for each in sorted(path.parent.iterdir()) if f'"{each.name}"' in text)
    return {"text": text, "files": {each.name: each.read_text("utf-8") for each in named}}


def written(document: Mapping[str, Any]) -> str:
    def lines(table: Mapping[str, Any]) -> list[str]:
        return [f"{key_text((key,))} = {inline(value)}" for key, value in table.items()]

    tables = {key: value for key, value in document.items() if isinstance(value, dict)}
    top = lines({key: value for key, value in document.items() if key not in tables})
    return "\n".join([*top, *(line for key in tables for line in (f"[{key_text((key,))}]", *lines(tables[key])))])


def mutated(case: Case, chance: Random) -> Case:
    text, files, roll = case["text"], dict(case["files"]), chance.random()
    with suppress(ValueError, IndexError):  # an earlier change may have left something that cannot be taken apart
        if files and roll < 0.45:
            name = chance.choice(sorted(files))
            files[name] = _mutated_file(name, files[name], chance)
        elif roll > 0.95:
            text = mangled(text, chance)
        elif roll > 0.88:
            word, label = chance.choice(words_of(tomllib.loads(text))), json.dumps(chance.choice(LABELS))
            text = text.replace(f'"{word}"', label).replace(f" {word} =", f" {label} =")
            text = text.replace(f"[{word}", f"[{label[1:-1]}").replace(f"{word}]", f"{label[1:-1]}]")
        elif roll < 0.82:
            document = tomllib.loads(text)
            for _ in range(chance.choice([1, 1, 1, 2, 3])):
                mutate(document, tomllib.loads(chance.choice([case, *seeds()])["text"]), chance)
            text = written(document)
    return {"text": text, "files": files, "seed": chance.getrandbits(32)}


def _mutated_file(name: str, text: str, chance: Random) -> str:
    if name.endswith("json") and chance.random() < 0.8:
        document = json.loads(text)
        if isinstance(document, dict):
            mutate(document, json.loads(text), chance)
        return json.dumps(document, default=str)
    return mangled(mangled(text, chance) if chance.random() < 0.3 else text, chance)


def check(case: Case, folder: Path) -> None:
    chance = Random(case.get("seed", 0))
    files = {name: folder / f"{chance.getrandbits(32)}-{name}" for name in case["files"]}
    try:
        for name, path in files.items():
            path.write_text(case["files"][name], "utf-8", "replace")
        model = None
        with refusable(located=True):
            model = brote.Model.from_toml(case["text"], files=files)
        if model is not None:
            _check_loaded(model, files, chance)
    finally:
        for path in files.values():
            path.unlink(missing_ok=True)


def _check_loaded(model: brote.Model, files: Mapping[str, Path], chance: Random) -> None:
    model._repr_html_()
    if not np.isfinite(_numbers(model)).all():
        raise Fault("misread: a value that is no number")
    for path, value in places(dict(model._spec.source.document)):
        if value != value and path[0] not in _READ_ON_USE:
            raise Fault(f"ignored: nan at {path[0]}, {path[-1] if isinstance(path[-1], str) else path[-2]}")
    with refusable():
        edited = chance.choice([_set, _set, _merged, _renamed, _rescaled])(model, chance)
        try:
            again = brote.Model.from_toml(edited.to_toml(), files=files)
        except brote.BroteError as error:
            raise Fault("what was saved cannot be read") from error
        require_same("what was saved", sorted(_numbers(again)), sorted(_numbers(edited)))
    is_long = model._spec.run.is_stochastic and sum(_flat(model.compartments)) > 10_000  # each event takes time
    if chance.random() < _SHARE_RUN and not is_long:
        with refusable():
            result = model.run(until=3, threads=1)
            result._repr_html_()
            json.dumps(result.to_dict(), allow_nan=False)


def _entries(value: Any, labels: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], float]]:
    if isinstance(value, Mapping):
        for label, each in value.items():
            yield from _entries(each, (*labels, label))
    else:
        yield labels, value


def _numbers(model: brote.Model) -> list[float]:
    return _flat({**model.compartments, **model.parameters})


def _flat(value: Any) -> list[float]:
    return [number for _, number in _entries(value)]


def _set(model: brote.Model, chance: Random) -> brote.Model:
    """A value must be what it was set to."""
    (name, *labels), _ = chance.choice(list(_entries({**model.compartments, **model.parameters})))
    entry, words, roll = f"{name}[{', '.join(labels)}]" if labels else name, words_of(model.to_dict()), chance.random()
    if roll < 0.3:
        return model.with_parameters(
            {chance.choice([name, entry]): chance.choice([*NUMBERS, reworded(name, words, chance)])}
        )
    if roll < 0.6:
        changed = model.with_parameters({name: model.value(name)})
        require_same("a value set to itself", _flat(changed.value(name)), _flat(model.value(name)))
        return changed
    changed = model.with_parameters({entry: 0.125})
    require_same("an entry that was set", dict(_entries(changed.value(name))).get(tuple(labels), 0), 0.125)
    return changed


def _merged(model: brote.Model, chance: Random) -> brote.Model:
    document = model.to_dict()
    mutate(document, model.to_dict(), chance)
    return model.with_tables(**document)


def _renamed(model: brote.Model, chance: Random) -> brote.Model:
    document = model.to_dict()
    names = [*words_of(document), *document.get("flows", ()), *document.get("interventions", ()), *model.scenarios]
    changed = model.renamed(chance.choice(names), chance.choice(["z", "z", chance.choice([*LABELS, *names])]))
    require_same("after renaming", sorted(_numbers(changed)), sorted(_numbers(model)))
    return changed


def _rescaled(model: brote.Model, chance: Random) -> brote.Model:
    changed = model.with_time_unit(chance.choice(["hour", "day", "week", "month", "year"]))
    require_same("in another unit", _flat(changed.compartments), _flat(model.compartments))
    return changed
