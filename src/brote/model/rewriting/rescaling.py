"""The same epidemic in another unit of time."""

from __future__ import annotations

import copy
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from brote.errors import BroteError, Location, suggestion
from brote.language import _, current_language
from brote.model.editing import plain
from brote.model.entries import split_entry
from brote.model.reader import read_model
from brote.model.rewriting.phrases import Phrase
from brote.model.rewriting.powers import Linear, Senses, free_units, infer_powers, power_finder, wanted
from brote.model.rewriting.rescaling_check import check_same_epidemic
from brote.model.rewriting.rewording import Conversion, reworded
from brote.model.rewriting.sites import Site, named_values, put, sites, worded_sites
from brote.model.settings import usual_spacing
from brote.model.spec import ModelSpec
from brote.model.toml_values import number_text
from brote.model.units import HOURS, UNIT_WORDS
from brote.model.writing import rewritten


def in_time_unit(spec: ModelSpec, unit: str) -> ModelSpec:
    if (new := UNIT_WORDS.get(plain(str(unit)).lower())) is None:
        message = _('"{value}" is not possible for "{key}".', value=unit, key="time_unit")
        raise BroteError(f"{message} {suggestion(str(unit), HOURS)}")
    if new == spec.time_unit:
        return spec
    spec = _with_files_named(spec)
    conversion, read = _conversion(spec, new), worded_sites(spec)
    powers = infer_powers(spec, read)
    document = copy.deepcopy(dict(spec.source.document))
    try:
        for site, value in _converted(spec, read, powers, conversion):
            put(document, site.place, value)
        _keep_unspoken_times(spec, document, new, conversion)
        converted = read_model(rewritten(spec.source, document))
    except OverflowError:
        raise _refusal(
            BroteError(_("this number is too large; the limit is about 1e308."), Location(spec.source.file))
        ) from None
    except BroteError as error:
        raise _refusal(error) from None
    check_same_epidemic(spec, converted, powers, float(conversion.ratio))
    return converted


def _with_files_named(spec: ModelSpec) -> ModelSpec:
    """Doses or times that are read from a file become a parameter, so that an expression can give them their unit."""
    filed = [site for site in sites(spec) if isinstance(site.value, Mapping) and site.power]
    if not filed:
        return spec
    document, taken = copy.deepcopy(dict(spec.source.document)), {*spec.compartments, *named_values(spec)}
    for site in filed:
        stem = f"{'per' if site.power == -1 else 'in'}_{spec.time_unit}{'s' * (site.power == 1)}"
        stem = f"{re.sub(r'[^a-z_]', '', split_entry(site.place[-1])[0].rpartition('.')[2])}_{stem}"
        name = next(each for count in itertools.count(1) if (each := f"{stem}_{count}".removesuffix("_1")) not in taken)
        taken.add(name)
        document.setdefault("parameters", {})[name] = site.value
        put(document, site.place, name)
    return read_model(rewritten(spec.source, document))


def _refusal(error: BroteError) -> BroteError:
    return error.adding(_("This is in the new unit, so the time unit was not changed."))


def _conversion(spec: ModelSpec, unit: str) -> Conversion:
    words = [word for word, meaning in UNIT_WORDS.items() if meaning == spec.time_unit]
    words = words if current_language() == "en" else words[2:] + words[:2]
    free = [word for word in words if word in free_units(spec)] or [""]
    many = words[1] if words[1] in free else free[0]
    return Conversion(Fraction(HOURS[spec.time_unit]) / Fraction(HOURS[unit]), free[0], many)


def _converted(
    spec: ModelSpec, read: list[tuple[Site, Phrase | None]], powers: Mapping[str, Fraction], conversion: Conversion
) -> Iterator[tuple[Site, Any]]:
    def own(name: str) -> Linear:
        return {"": powers[name]}

    power_of, units = power_finder(spec, own), free_units(spec)
    for site, phrase in read:
        power = wanted(site, own).get("", Fraction(0))
        if phrase is not None:
            senses = Senses(site.value, power_of, units)
            yield site, reworded(site.value, phrase, None if site.power is None else power, senses, conversion)
        elif isinstance(site.value, int | float) and math.isfinite(site.value):
            yield site, conversion.scaled(site.value, power)


def _keep_unspoken_times(spec: ModelSpec, document: dict[str, Any], unit: str, conversion: Conversion) -> None:
    """What was one unit by default must now be said: the step, the spacing of the results, and the data's unit."""

    def length(count: float) -> Any:
        if not conversion.one:
            return conversion.scaled(count, Fraction(1))
        digits = number_text(float(f"{count:.12g}")).removesuffix(".0")
        return f"{digits} {conversion.one if count == 1 else conversion.many}"

    document["time_unit"] = unit
    run, ratio = document.get("run", {}), float(conversion.ratio)
    if spec.run.step and "step" not in run:
        run["step"] = length(spec.run.step)
    if spec.run.until:
        spacing = spec.run.every or usual_spacing(spec.run.until, spec.run.step)
        step = spec.run.step and spec.run.step * ratio
        usual = [usual_spacing(spec.run.until * ratio * rounding, step) for rounding in (1 - 1e-12, 1 + 1e-12)]
        if not all(math.isclose(spacing * ratio, each, rel_tol=1e-13) for each in usual):
            run.setdefault("every", length(spacing))
        elif UNIT_WORDS.get(str(run.get("every")).partition(" ")[2]) == unit:  # said on the way from that unit
            del run["every"]
    if isinstance(fit := document.get("fit"), dict) and fit:
        fit.setdefault("time_unit", spec.time_unit)
        if UNIT_WORDS.get(str(fit["time_unit"]).lower()) == unit:
            del fit["time_unit"]
