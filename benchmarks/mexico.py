"""SEIRD in 32 Mexican states by 16 ages, as a Brote model and in plain NumPy. The disease is invented."""

from __future__ import annotations

import csv
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
STATES, BORDERS = DATA / "regions/mexico_state_population_2020.csv", DATA / "regions/mexico_states.geojson"
AGES, CONTACTS = DATA / "contacts/population_2020_by_age.csv", DATA / "contacts/prem2021_MEX_all.csv"

Q, SIGMA, GAMMA, LEAVING = 0.022, 1 / 3, 1 / 5, 0.02
FATALITY = 1e-5 * 1.8 ** np.arange(16)
SEEDED = "09", "30-34"
TIMES = np.arange(366.0)

DISEASE: dict[str, Any] = {
    "dead": ["D"],
    "flows": {
        "infection": "S -> E : q * S * mix(contacts, commute(travel, I, N))",
        "onset": "E -> I : sigma * E",
        "recovery": "I -> R : (1 - fatality) * gamma * I",
        "death": "I -> D : fatality * gamma * I",
    },
    "run": {"until": 365},
}


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def tables() -> dict[str, Any]:
    """The model as Brote reads it, with every table left in its file."""
    seeded = next(each["state_name"] for each in rows(STATES) if each["region"] == SEEDED[0])
    return {
        **DISEASE,
        "groups": {
            "state": {"file": str(STATES), "column": "state_name", "code": "region"},
            "age": [each["age"] for each in rows(CONTACTS)],
        },
        "parameters": {
            "q": Q,
            "sigma": SIGMA,
            "gamma": GAMMA,
            "fatality": {"by": "age", "values": FATALITY},
            "people": {"by": "state", "file": str(STATES), "column": "pop"},
            "ages": {"by": "age", "file": str(AGES), "column": "MEX", "merge": "sum"},
            "contacts": {"by": ["age", "age"], "file": str(CONTACTS), "population": "ages", "balance": True},
            "travel": {"by": ["state", "state"], "kind": "gravity", "population": "people", "leaving": LEAVING},
        },
        "compartments": {
            "S": "people * ages / sum(ages) - I",
            "E": 0,
            "I": {"default": 0, "at": {f"{seeded}, {SEEDED[1]}": 100}},
            "R": 0,
            "D": 0,
        },
        "map": {"file": str(BORDERS)},
    }


def centre(geometry: dict[str, Any]) -> Any:
    """Of its area, in degrees, by the shoelace formula."""
    polygons = geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]
    area, moment = 0.0, np.zeros(2)
    for polygon in polygons:
        for position, ring in enumerate(map(np.array, polygon)):
            crosses = ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]
            crosses *= np.sign(crosses.sum()) * (-1 if position else 1)
            area, moment = area + crosses.sum(), moment + crosses @ (ring[:-1] + ring[1:]) / 3
    return moment / area


def gravity(people: Any, codes: list[str]) -> Any:
    features = json.loads(BORDERS.read_text(encoding="utf-8"))["features"]
    centres = {each["properties"]["cve_ent"]: centre(each["geometry"]) for each in features}
    east, north = np.radians([centres[code] for code in codes]).T
    haversine = np.sin((north - north[:, None]) / 2) ** 2
    haversine += np.cos(north) * np.cos(north[:, None]) * np.sin((east - east[:, None]) / 2) ** 2
    pull = people / (np.arcsin(np.sqrt(haversine)) + np.diag([np.inf] * len(codes))) ** 2
    return LEAVING * pull / pull.sum(axis=1, keepdims=True) + (1 - LEAVING) * np.eye(len(codes))


def in_numpy() -> tuple[Callable[[float, Any], Any], Any]:
    """The rates and the start, flattened from [compartment, state, age]. Nothing here uses Brote."""
    codes, people = [each["region"] for each in rows(STATES)], np.array([float(each["pop"]) for each in rows(STATES)])
    labels = [each["age"] for each in rows(CONTACTS)]
    bands = np.array([float(each["MEX"]) for each in rows(AGES)])
    ages = np.append(bands[:15], bands[15:].sum())
    meetings = ages[:, None] * np.array([[float(each[label]) for label in labels] for each in rows(CONTACTS)])
    exposure = Q * ((meetings + meetings.T) / 2 / ages[:, None]).T
    travel = gravity(people, codes)
    arriving, dying, recovering = travel.T.copy(), FATALITY * GAMMA, (1 - FATALITY) * GAMMA
    start = np.zeros((5, len(codes), 16))
    start[2, codes.index(SEEDED[0]), labels.index(SEEDED[1])] = 100
    start[0] = np.outer(people, ages / ages.sum()) - start[2]

    def rates(t: float, y: Any) -> Any:
        s, e, i, r, _ = y.reshape(start.shape)
        infection, onset = s * (travel @ ((arriving @ i) / (arriving @ (s + e + i + r))) @ exposure), SIGMA * e
        return np.concatenate([-infection, infection - onset, onset - GAMMA * i, recovering * i, dying * i]).ravel()

    return rates, start.ravel()
