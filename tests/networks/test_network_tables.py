"""Contacts and people from tables, and from NetworkX."""

import pickle

import pytest
from networked import pairs_of, people_of, sir

import brote

PAIRS = {("Ana", "Luis"): 2.5, ("Luis", "María"): 1}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def from_file(text, count=3, encoding="utf-8", people=None, **keys):
    with open("edges.csv", "w", encoding=encoding, newline="") as file:
        file.write(text)
    if people:
        with open("people.csv", "w", encoding="utf-8") as file:
            file.write(people)
        keys["people"] = {"file": "people.csv"}
    return sir({"file": "edges.csv", **keys}, count)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("from,to,weight\nAna,Luis,2.5\nLuis,María,1\n", {}),
        ("Contactos de la sala\r\n\r\nOrigen;Destino;Peso\r\nMaría;Luis;1\r\nAna;Luis;2,5\r\n", {"encoding": "cp1252"}),
        ("Weight\tSource\tTarget\n2.5\tAna\tLuis\n1\tLuis\tMaría\n", {"encoding": "utf-16"}),
        ("a b hours\nAna Luis 2.5\nLuis María 1\n", {"from": "a", "to": "b", "weight": "hours"}),
        ("from,to,weight\nAna,Luis,2.5\nLuis,Ana,2.5\nLuis,María,1\nMaría,Luis,1\n", {}),
        ("from,to,weight\nAna,Luis,2\nLuis,María,1\nLuis,Ana,0.5\n", {"duplicates": "sum"}),
        ("from,to,weight\nAna,Luis,2\nLuis,María,1\nLuis,Ana,2.5\n", {"duplicates": "last"}),
        ("from,to,weight,day\nAna,Luis,2.5,1\nLuis,María,1,1\nAna,Eva,1,2\n", {"where": {"day": 1}}),
    ],
)
def test_the_same_contacts_however_they_are_saved(text, options):
    model = from_file(text, **options)
    assert pairs_of(model) == PAIRS
    assert model.warnings == ()
    assert list(model.files) == ["edges.csv"]


@pytest.mark.parametrize(
    ("text", "options", "line", "words"),
    [
        ("Ana,Luis\nLuis,María\n", {}, 1, "two columns must name"),
        ("1,2\n2,3\n", {}, None, "no row names the columns"),
        ("from,to\nAna,Luis\nLuis,\nAna,María\n", {}, 3, '"to" has no value'),
        ("from,to\nAna,Luis\nNA,Ana\n", {}, 3, '"from" has no value'),
        ("from,to\n1,#REF!\n1,2\n", {}, 2, '"to" has no value'),
        ("from,to,weight\nAna,Luis,1\nLuis,María,-1\n", {}, 3, "from 0 to"),
        ("from,to,weight\nAna,Luis,\nLuis,María,1\n", {}, 2, '"weight" has no value'),
        ("from,to,weight\nAna,Luis,1\nLuis,María,1\nAna,Luis,1\n", {}, 4, "also paired on line 2"),
        ("from,to,weight\nAna,Luis,1\nLuis,María,1\nLuis,Ana,3\n", {}, 4, "also paired on line 2"),
        ("from,to\nAna,Luis\nLuis,Maria\n", {"people": "id\nAna\nLuis\nMaría\n"}, 3, 'Did you mean "María"'),
        ("from,to\nAna,Luis\n", {"people": "id\nAna\nLuis\nAna\n"}, 4, "earlier row"),
        ("from,to\nAna,Luis\n", {"weight": "hours"}, None, 'no column "hours"'),
        ("from,to\nAna,Luis\n", {}, None, "has 2 people, and the compartments hold 3"),
        ("from,to\nAna,Luis\nLuis,Eva\n", {"first": ["Anna"]}, None, 'Did you mean "Ana"'),
    ],
)
def test_faults_are_shown_where_they_are(text, options, line, words):
    with pytest.raises(brote.BroteError, match=words) as caught:
        from_file(text, **options).run()
    assert line is None or caught.value.line == line


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to\nAna,Luis\nLuis,Luis\nAna,Eva\n", "themself: lines 3"),
        ("from,to\n1,2\n02,1\n", "two people"),
        ("from,to\n1,2\n3,l\n3,4\n", "people too: l"),
        ("from,to\nAna,Luis\nAna.,Luis\n", "two people"),
    ],
)
def test_likely_slips_are_warned_of(text, words):
    (warning,) = from_file(text).warnings
    assert words in warning


def test_numbers_are_the_same_people_however_programs_write_them():
    model = from_file("from,to\n7,100000.0\n1e+05,2.0\n２,7.0\n")
    assert set(pairs_of(model)) == {("2", "7"), ("2", "100000"), ("7", "100000")}


def test_people_are_matched_by_name_and_may_have_no_contacts():
    rows = "nombre;risk;infecciosidad\nEva;1;1\nMaría;0,5;1\nLuis;2;3\nAna;1;0\n"
    model = from_file("from,to\nAna,Luis\nLuis,María\n", 4, people=rows, susceptibility={"column": "risk"})
    people = people_of(model)
    found = zip(people.graph.degrees, people.traits["susceptibility"], people.traits["infectiousness"], strict=True)
    assert dict(zip(people.names, found, strict=True)) == {
        "Eva": (0, 1, 1),
        "María": (1, 0.5, 1),
        "Luis": (2, 2, 3),
        "Ana": (1, 1, 0),
    }
    assert set(model.files) == {"edges.csv", "people.csv"}


def test_a_file_that_changes_is_read_again():
    assert len(pairs_of(from_file("from,to\n1,2\n2,3\n3,1\n"))) == 3
    assert len(pairs_of(from_file("from,to\n1,2\n2,3\n2,1\n"))) == 2


def test_only_attached_files_are_read():
    text = from_file("from,to\n1,2\n2,3\n").to_toml()
    with pytest.raises(brote.BroteError, match="not attached"):
        brote.Model.from_toml(text, files={})


def test_a_networkx_graph_survives_being_saved_and_sent():
    networkx = pytest.importorskip("networkx")
    graph = networkx.Graph([("Ana", "Luis", {"hours": 2.5}), ("Luis", "María", {})])
    graph.add_node((1, 'a "b"'), susceptibility=0.125)
    model = sir({"kind": "random", "contacts": 2, "first": ["Ana"]}, 4).with_network(graph, weight="hours")
    for each in (model, brote.Model.from_toml(model.to_toml()), pickle.loads(pickle.dumps(model))):
        assert pairs_of(each) == PAIRS
        assert list(people_of(each).traits["susceptibility"]) == [1, 1, 1, 0.125]
        assert each.run().transmissions().person[0] == "Ana"


def test_directed_and_repeated_edges_of_networkx():
    networkx = pytest.importorskip("networkx")
    model = sir({"kind": "complete"}, 3).with_network(networkx.MultiDiGraph([(2, 1), (2, 1), (1, 0)]))
    assert pairs_of(model) == {("2", "1"): 2, ("1", "0"): 1}
    with pytest.raises(brote.BroteError, match="NetworkX graph, not list"):
        model.with_network([(1, 2)])
