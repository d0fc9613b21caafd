"""Each key of the seed models in turn, with each of a few extreme or ill-typed values."""

from __future__ import annotations

import math
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path

from fuzzing import models
from fuzzing.checking import Case
from fuzzing.mutation import places

_VALUES = [0, -1, 1.7e308, 9e299, 5e-324, math.nan, True, "", [], {}]


def seeds() -> list[Case]:
    own = {each["text"]: number for number, each in enumerate(models.seeds()) if "# Invented" in each["text"][:10]}
    return [
        {"model": number, "path": path, "value": value}
        for text, number in own.items()
        for path, _ in places(tomllib.loads(text))
        if not any(isinstance(key, int) and key > 0 for key in path)
        for value in _VALUES
    ]


def check(case: Case, folder: Path) -> None:
    seed, (*outer, key) = models.seeds()[case["model"]], case["path"]
    document = tomllib.loads(seed["text"])
    reduce(getitem, outer, document)[key] = case["value"]
    models.check({**seed, "text": models.written(document), "seed": repr(case)}, folder)
