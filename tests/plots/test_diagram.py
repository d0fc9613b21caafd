import io
import json
import math
import os
import random
import subprocess
import sys
import time
from itertools import combinations, pairwise

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path

from brote.errors import BroteError
from brote.model.expression import names_in
from brote.model.gallery import example_names, example_source
from brote.model.parser import parse
from brote.model.reader import read_model
from brote.model.source import Source
from brote.plots.diagram.drawing import draw_diagram
from brote.plots.diagram.flows import MOST_COMPARTMENTS, flow_diagram


def model(compartments, flows=(), campaigns=(), *, derivatives=None, **top):
    """Flows are named after their place unless they begin with "name = "; any other name in a rate is a parameter."""
    names = compartments.split()
    flows = [each.split(" = ") if " = " in each else (f"flow_{i}", each) for i, each in enumerate(flows)]
    rates = [text.partition(":")[2] for _name, text in flows] + list((derivatives or {}).values())
    parameters = {key for rate in rates for key in names_in(parse(rate))} - {*names, "N", "t"}

    def table(entries):
        return [
            f"{json.dumps(key, ensure_ascii=False)} = {json.dumps(value, ensure_ascii=False)}" for key, value in entries
        ]

    lines = ["format = 1", *table(top.items()), "[compartments]", *table((name, 10) for name in names)]
    lines += ["[parameters]", *table((key, 0.1) for key in sorted(parameters)), "[flows]", *table(flows)]
    lines += ["[derivatives]", *table((derivatives or {}).items())]
    for name, source, target in campaigns:
        lines += [f"[interventions.{json.dumps(name, ensure_ascii=False)}]"]
        lines += table({"kind": "vaccination", "pace": "pulse", "from": source, "to": target, "coverage": 0.5}.items())
    return read_model(Source.from_text("\n".join([*lines, "[run]", "until = 10"]), "model"))


def exits(compartments, target=""):
    return [f"death_{name} = {name} -> {target} : mu * {name}" for name in compartments.split()]


COVID_LIVING = "S V1 V2 E P A I Q H ICU R"
COVID = [
    "infection = S -> E : beta * S * (P + I + kappa * A) / N",
    "breakthrough_1 = V1 -> E : (1 - e1) * beta * V1 * (P + I + kappa * A) / N",
    "breakthrough_2 = V2 -> E : (1 - e2) * beta * V2 * (P + I + kappa * A) / N",
    "E -> P : sigma * E",
    "P -> A : p * delta * P",
    "P -> I : (1 - p) * delta * P",
    "A -> R : gamma_A * A",
    "I -> R : gamma_I * I",
    "I -> Q : q * I",
    "Q -> R : gamma_Q * Q",
    "I -> H : eta * I",
    "H -> ICU : theta * H",
    "H -> R : gamma_H * H",
    "ICU -> R : gamma_U * ICU",
    "H -> D : d_H * H",
    "ICU -> D : d_U * ICU",
    "R -> S : omega * R",
    "V2 -> S : omega_V * V2",
]
DOSES = [("first dose", "S", "V1"), ("second dose", "V1", "V2")]
SEIRS = ["S -> E : beta * S * I / N", "E -> I : sigma * E", "I -> R : gamma * I", "R -> S : omega * R"]
STAGES = ["S", *(f"I{i}" for i in range(1, 29)), "R"]
CHAIN = ["S -> I1 : beta * S * I28 / N", *(f"{a} -> {b} : k * {a}" for a, b in pairwise(STAGES[1:]))]
ODD = r"$x^2$ \frac{a}{b} 50% #1 & _{ <b>"

HARD = {
    "seirs": lambda: model(
        "S E I R V",
        [*SEIRS, "-> S : Lambda", "V -> S : omega_V * V", *exits("S E I R V"), "I -> : alpha * I"],
        [("campaign", "S", "V")],
        name="SEIRS with births, deaths and vaccination",
    ),
    "covid": lambda: model(f"{COVID_LIVING} D", COVID, DOSES, dead=["D"], name="COVID-19"),
    "covid-vital": lambda: model(
        f"{COVID_LIVING} D", [*COVID, "-> S : mu * N", *exits(COVID_LIVING)], DOSES, dead=["D"], name="COVID-19"
    ),
    "covid-all-to-dead": lambda: model(
        f"{COVID_LIVING} D", [*COVID, "-> S : mu * N", *exits(COVID_LIVING, "D")], DOSES, dead=["D"]
    ),
    "sidarthe": lambda: model(
        "S I D A R T H E",
        [
            "contagion = S -> I : S * (alpha * I + beta * D + gamma * A + delta * R)",
            *("I -> D : epsilon * I", "I -> A : zeta * I", "I -> H : lambda * I", "D -> R : eta * D"),
            *("D -> H : rho * D", "A -> R : theta * A", "A -> T : mu * A", "A -> H : kappa * A"),
            *("R -> T : nu * R", "R -> H : xi * R", "T -> H : sigma * T", "T -> E : tau * T"),
        ],
        dead=["E"],
        name="SIDARTHE",
    ),
    "two-strains": lambda: model(
        "S I1 I2 R1 R2 J1 J2 R",
        [
            *(f"S -> I{i} : beta_{i} * S * (I{i} + J{i})" for i in (1, 2)),
            *(f"I{i} -> R{i} : gamma * I{i}" for i in (1, 2)),
            *(f"R{3 - i} -> J{i} : beta_{i} * R{3 - i} * (I{i} + J{i})" for i in (1, 2)),
            *(f"J{i} -> R : gamma * J{i}" for i in (1, 2)),
        ],
    ),
    "mosquito": lambda: model(
        "Sh Ih Sm Im",
        [
            "human_infection = Sh -> Ih : bites * to_human * Im * Sh / (Sh + Ih)",
            *("Ih -> Sh : r * Ih", "Sm -> Im : a * c * Sm * Ih / N", "-> Sm : g * 5000", *exits("Sm Im")),
        ],
        dead=["Sm", "Im"],
    ),
    "dengue": lambda: model(
        "Sh Eh Ih Rh Sv Ev Iv",
        [
            *("Sh -> Eh : b * Sh * Iv / N", "Eh -> Ih : sigma * Eh", "Ih -> Rh : gamma * Ih", "-> Sh : mu * N"),
            *("Sv -> Ev : b * Sv * Ih / N", "Ev -> Iv : nu * Ev", "-> Sv : Lambda", *exits("Sh Eh Ih Rh Sv Ev Iv")),
        ],
        dead=["Sv", "Ev", "Iv"],
    ),
    "cholera": lambda: model(
        "S I R W",
        ["S -> I : beta * S * W / (K + W)", "I -> R : gamma * I", "-> W : xi * I", "W -> : delta * W"],
        dead=["W"],
    ),
    "parallel": lambda: model(
        "S I R",
        [
            "S -> I : beta * S * I",
            "S -> I : k * S",
            "I -> S : a * I",
            "I -> S : b * I",
            "I -> R : c * I",
            "I -> R : d * I",
        ],
        [("schools", "S", "R"), ("clinics", "S", "R")],
    ),
    "derivatives": lambda: model(
        "S I R",
        derivatives={
            "S": "mu - beta * S * I - mu * S",
            "I": "beta * S * I - (gamma + mu) * I",
            "R": "gamma * I - mu * R",
        },
    ),
    "names": lambda: model(
        "población_sana Инфицированные 康复 I_α_2",
        [
            "infección = población_sana -> Инфицированные : β * población_sana * Инфицированные / N",
            *("Инфицированные -> 康复 : γ_1 * Инфицированные", "康复 -> I_α_2 : ñ * 康复", "I_α_2 -> : _x_ * I_α_2"),
        ],
        [(ODD, "población_sana", "康复"), ("حملة 💉 " + "W" * 90, "población_sana", "I_α_2")],
        name=f"{ODD} 流感 " * 3,
    ),
    "rounds": lambda: model("S E I R", SEIRS, [(f"round {i}", "S", "R") for i in range(12)]),
    "ageing": lambda: model(
        "S I R S2 I2 R2",
        [
            *(f"S{age} -> I{age} : beta * S{age} * (I + I2)" for age in ("", 2)),
            *(f"I{age} -> R{age} : gamma * I{age}" for age in ("", 2)),
            *(f"{name} -> {name}2 : a * {name}" for name in "SIR"),
        ],
    ),
    "chain": lambda: model(" ".join(STAGES), CHAIN),
    "one": lambda: model("X", ["-> X : r * X", "X -> : r * X^2 / K"]),
    "no-flows": lambda: model("A B C"),
}


def example(name):
    return read_model(example_source(name))


def tangle(seed, size, flows):
    """A model with no design at all."""
    chance = random.Random(seed)
    names = [f"X{i}" for i in range(size)]
    ends = [chance.sample([*names, ""], 2) for _each in range(flows)]
    rates = ["k", "beta * X0 / N", "(1 - p) * gamma_long", "a_very_long_parameter_name * X1"]
    written = [f"{a} -> {b} : {chance.choice(rates)} * {a or 'N'}" for a, b in ends]
    return model(" ".join(names), written, [("campaign", *chance.sample(names, 2))])


def within(inner, outer):
    return outer.contains(*inner.min) and outer.contains(*inner.max)


def reach(line, area):
    """The least margin, in whole points, at which an area touches a line."""
    return next((margin for margin in range(40) if touches(line, area.padded(margin))), math.inf)


def touches(line, area):
    return line.intersects_bbox(area, filled=False)


def check_drawing(diagram):
    """Measures what Matplotlib has drawn, at one pixel to the point."""
    figure = draw_diagram(diagram)
    figure.set_dpi(72)
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    texts = [(text, text.get_window_extent()) for text in axes.texts]
    patches = [patch.get_window_extent() for patch in axes.patches]
    lines = [Path(axes.transData.transform(line.get_xydata())) for line in axes.lines]
    count = len(diagram.arrows)
    heads, boxes = patches[:count], patches[count : count + len(diagram.boxes)]

    def drawn(label):
        x = label.rect.left if label.align == "left" else label.rect.centre[0]
        ((text, area),) = [each for each in texts if each[0].get_position() == (x, label.rect.centre[1])]
        assert text.get_fontsize() >= 0.85 * label.size, label.text
        return area

    for area in [*patches, *(area for _text, area in texts), *(line.get_extents() for line in lines)]:
        assert within(area, figure.bbox.padded(-4))
    for (one, a), (other, b) in combinations(texts, 2):
        assert not a.overlaps(b), (one, other)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    for box, area in zip(diagram.boxes, boxes, strict=True):
        assert within(drawn(box.label), area)
        assert sum(area.overlaps(other) for _text, other in texts) == 1, box.name
        assert not any(touches(line, area.padded(-2)) for line in lines), box.name
    for text, area in texts:
        assert not any(touches(line, area) for line in lines), text
        assert not any(area.overlaps(head.padded(-1)) for head in heads), text

    places = {box.name: area for box, area in zip(diagram.boxes, boxes, strict=True)}
    for arrow, line, head in zip(diagram.arrows, lines, heads, strict=False):
        if arrow.source:
            assert places[arrow.source].padded(1).contains(*line.vertices[0]), arrow.name
        if arrow.kind == "influence":
            continue
        area = drawn(arrow.label)
        if arrow.target and not places[arrow.target].padded(2).overlaps(head):
            assert "→" in arrow.label.text or arrow.label.text.startswith("("), arrow.name
        distance = min(reach(line, area), reach(Path(head.corners()), area))
        assert distance <= 14, arrow.name
        for other, rival in zip(diagram.arrows, lines, strict=False):
            if other is not arrow and other.kind != "influence":
                assert not touches(rival, area.padded(distance)), (arrow.name, other.name)


@pytest.mark.parametrize("name", [*example_names(), *HARD])
def test_nothing_overlaps_or_is_clipped(name):
    check_drawing(flow_diagram(HARD[name]() if name in HARD else example(name)))


@pytest.mark.parametrize("seed", range(5))
def test_nothing_overlaps_in_a_tangle(seed):
    check_drawing(flow_diagram(tangle(seed, 4 + 2 * seed, 8 + 4 * seed)))


@pytest.mark.parametrize(
    ("name", "chain"),
    [
        ("mseir", "M S E I R"),
        ("two-doses", "S I R"),
        ("ageing", "S I R"),
        ("jalisco", "S E I R"),
        ("covid-vital", "S E P I H ICU R"),
    ],
)
def test_the_main_chain_reads_from_left_to_right(name, chain):
    boxes = flow_diagram(HARD[name]() if name in HARD else example(name)).boxes
    top = next(box.rect.top for box in boxes if box.name == "S")
    row = sorted((box for box in boxes if box.rect.top == top), key=lambda box: box.rect.left)
    assert [box.name for box in row] == chain.split()


@pytest.mark.parametrize("name", ["seirs", "parallel", "covid-all-to-dead"])
def test_each_flow_and_vaccination_has_its_arrow(name):
    spec = HARD[name]()
    expected = [(each.name, each.source, each.target) for each in (*spec.flows, *spec.campaigns)]
    assert [(each.name, each.source, each.target) for each in flow_diagram(spec).arrows] == expected


def test_a_scenario_shows_only_its_own_vaccinations():
    spec = example("two-doses")
    shown = [
        [arrow.label.text for arrow in flow_diagram(spec, scenario).arrows if arrow.kind == "vaccination"]
        for scenario in (None, *spec.scenarios[:2])
    ]
    assert shown == [["first_dose", "second_dose"], [], ["first_dose"]]


def test_a_long_rate_is_written_out_below():
    diagram = flow_diagram(HARD["sidarthe"]())
    (note,) = diagram.notes
    assert (diagram.arrows[0].label.text, note.mark.text) == ("contagion", "contagion:")
    assert note.meaning.text == "S * (alpha * I + beta * D + gamma * A + delta * R)"
    assert diagram.arrows[1].label.latex == r"\epsilon\,I"


def test_populations_have_their_own_rows_and_mosquitoes_are_not_dead():
    diagram = flow_diagram(HARD["mosquito"]())
    assert [box.role for box in diagram.boxes] == ["other", "infected", "other", "infected"]
    sh, ih, sm, im = (box.rect.top for box in diagram.boxes)
    assert sh == ih < sm == im
    assert {(each.source, each.target) for each in diagram.arrows if each.kind == "influence"} == {
        ("Im", "Ih"),
        ("Ih", "Im"),
    }
    assert flow_diagram(example("jalisco")).boxes[-1].role == "dead"


def test_derivatives_are_shown_as_flows():
    arrows = flow_diagram(HARD["derivatives"]()).arrows
    assert {("S", "I"), ("I", "R"), (None, "S"), ("R", None)} <= {(each.source, each.target) for each in arrows}


@pytest.mark.parametrize("ending", ["svg", "pdf"])
def test_users_text_stays_text(ending):
    figure = draw_diagram(flow_diagram(model("S R", [], [("$a$ \\b", "S", "R")], name=f"{ODD} 流")))
    figure.savefig(io.BytesIO(), format=ending)
    plain = [text.get_text() for text in figure.axes[0].texts if not text.get_parse_math()]
    assert plain[0].replace("\n", " ").startswith(ODD)
    assert "$a$ \\b" in plain


@pytest.mark.parametrize(
    "rate", ["exp(" * 40 + "S" + ")" * 40, " + ".join(["a * S^2"] * 300), "1 / (1 + " * 8 + "S" + ")" * 8]
)
def test_a_monstrous_rate_is_still_drawn(rate):
    figure = draw_diagram(flow_diagram(model("S I", [f"S -> I : {rate}"])))
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert all(within(text.get_window_extent(), figure.bbox) for text in figure.axes[0].texts)


def test_too_large_a_model_is_refused_with_a_remedy():
    with pytest.raises(BroteError, match=r"at most 40 compartments.*smaller version"):
        flow_diagram(model(" ".join(f"X{i}" for i in range(MOST_COMPARTMENTS + 1))))


def test_layout_is_quick():
    spec = HARD["covid-vital"]()
    start = time.process_time()
    flow_diagram(spec)
    assert time.process_time() - start < 1  # ten times what it takes, for slow machines


def test_layout_is_the_same_in_any_process_and_needs_no_matplotlib(tmp_path):
    spec = HARD["covid-all-to-dead"]()
    (tmp_path / "model.toml").write_text(spec.source.text, encoding="utf-8")
    script = """
import sys
from brote.model.gallery import find_source
from brote.model.reader import read_model
from brote.plots.diagram.flows import flow_diagram
print(ascii(flow_diagram(read_model(find_source("model.toml")))))
assert "matplotlib" not in sys.modules
"""
    environment = {**os.environ, "PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert printed.strip() == ascii(flow_diagram(spec))


def test_a_model_with_groups_has_a_box_for_each_compartment_and_notes_for_the_rest():
    spec = read_model(
        Source.from_text(
            """format = 1
groups.age = ["young", "old"]
compartments = { S = 99, I = 1, R = 0 }
parameters.m = { by = ["age", "age"], values = [[1, 1], [1, 1]] }
[flows]
infection = "S -> I : S * mix(m, I / N)"
births = "-> S[young] : sum(N, age) / 9 + S[old]"
growing = "R[young] -> R[old] : R"
ageing = { along = "age", rate = 0.1, compartments = ["S", "I"] }
"""
        )
    )
    diagram = flow_diagram(spec)
    check_drawing(diagram)
    assert [arrow.name for arrow in diagram.arrows] == ["infection", "births"]
    said = [each.text for each in (*(arrow.label for arrow in diagram.arrows), *(n.meaning for n in diagram.notes))]
    assert {"S * mix(m, I / N)", "sum(N, age) / 9 + S[old]", "age (2)", "→ S[young]"} <= set(said)
    assert said[-2:] == ["R[young] → R[old] : R", "S, I move between the groups of age"]
