"""Invented models with groups, for the tests."""

import numpy as np

import brote

AGES, REGIONS = ["child", "adult", "old"], ["north", "south"]
CONTACTS = np.array([[9.0, 5.0, 0.5], [1.7, 8.0, 1.0], [0.6, 4.0, 3.0]])
PEOPLE = np.array([[12_000.0, 8_000], [35_000, 25_000], [10_000, 5_000]])
TRAVEL = np.array([[0.9, 0.1], [0.25, 0.75]])


def by(axes, values):
    return {"by": axes, "values": np.asarray(values, dtype=object).tolist()}


def country(**tables):
    """SIRD in three ages and two regions."""
    model = brote.Model(
        groups={"age": AGES, "region": REGIONS},
        dead=["D"],
        parameters={
            "q": 0.03,
            "gamma": by("age", [0.25, 0.2, 0.15]),
            "contacts": by(["age", "age"], CONTACTS),
            "travel": by(["region", "region"], TRAVEL),
            "people": by(["age", "region"], PEOPLE),
        },
        compartments={"S": "people - I", "I": {"default": 0, "at": {"adult, north": 10}}, "R": 0, "D": 0},
        flows={
            "infection": "S -> I : q * S * mix(contacts, commute(travel, I, N))",
            "recovery": "I -> R : gamma * I",
            "death": "I -> D : 0.002 * I",
        },
        run={"until": 150},
    )
    return model.with_tables(**tables) if tables else model


def waiting(campaigns, people=PEOPLE, flows=None, **run):
    """No epidemic: only people, and campaigns from S to V."""
    return brote.Model(
        groups={"age": AGES, "region": REGIONS},
        compartments={"S": by(["age", "region"], people), "V": 0},
        flows=flows or {},
        interventions={key: {"kind": "vaccination", "from": "S", "to": "V", **each} for key, each in campaigns.items()},
        scenarios={"all": {"interventions": list(campaigns)}},
        run={"until": 120, **run},
    )
