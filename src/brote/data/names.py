"""What the name of a column says about it, in English and Spanish."""

from __future__ import annotations

import re

from brote.data.cells import Cell, plain

_ROLE_WORDS = {
    "date": "date dates fecha fechas datetime timestamp",
    "time": "time times t tiempo period periodo hour hours hora horas",
    "day": "day days dia dias",
    "week": "week weeks wk epiweek yearweek mmwrweek isoweek semana semanas sem se",
    "month": "month months mes meses",
    "year": "year yr epiyear mmwryear isoyear ano anio",
}
_ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
_FILLERS = re.compile("epi|epidemiolog.*|mmwr|iso|cdc|calendar|no|n|nro|num|number|numero|de|del|la|of|the")
_COUNTS = re.compile(
    r"\b(cases|casos|deaths?|muertes|muertos|mort|defunciones|fallecid[oa]s|confirmed|confirmados|counts?|conteo"
    r"|hospitalizados|admissions|ingresos|patients|pacientes|infected|infectados|contagios|positivos|doses|dosis"
    r"|population|poblacion|total|nuevos|cantidad|freq|frecuencia)\b|^n$"
)
_RATES = re.compile(r"%|\b(rate|tasa|per|por|mean|media|average|promedio|share|percent|porcentaje|ratio|thousands)\b")
_IDENTIFIER = re.compile(r"(id )?(case|caso|patient|paciente|person|persona|registro|record)( id| no)?|id|folio")


def words(name: Cell) -> list[str]:
    return re.findall(r"[a-z]+|\d+|%", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)[:200])))


def time_role(name: Cell) -> tuple[str | None, list[str]]:
    """The part of a time that a column holds (date, time, day, week, month or year), and the rest of its name."""
    said = [word for word in words(name) if not _FILLERS.fullmatch(word)]
    roles = [_ROLES.get(word) for word in said]
    if roles[:2] in (["year", "week"], ["year", "month"]):
        return roles[1], said[2:]
    if roles and roles[0]:
        return roles[0], said[1:]
    if roles and roles[-1] in ("date", "week") and not {"per", "por", "to", "this", "last"} & set(said):
        return roles[-1], said[:-1]  # onset_date, but not cases_per_week
    return None, said


def names_a_count(name: str) -> bool:
    text = " ".join(words(name))
    return bool(_COUNTS.search(text)) and not _RATES.search(text)


def names_an_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(" ".join(words(name))))


def names_a_label(name: str) -> bool:
    """Whether its numbers are likely to be codes, which tell rows apart."""
    return bool(
        {"id", "code", "codigo", "cve", "region", "entidad", "age", "edad", "group", "grupo"} & set(words(name))
    )


def names_an_end(name: str) -> bool:
    return bool({"end", "ending", "ended", "fin", "hasta", "termino", "cierre"} & set(words(name)))


def week_system_in(name: str) -> str | None:
    return next(
        (system for system in ("iso", "mmwr") for word in words(name) if re.match(rf"{system}($|[wy])", word)), None
    )
