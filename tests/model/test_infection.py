"""Which flows count as infections. In each model, those that should are the ones named new…"""

import pytest

import brote
from brote.model.expression import names_in
from brote.model.infection import death_flows, infected_compartments, infection_flows
from brote.model.parser import parse

SIR = "new = S -> I : b*S*I/N; recovery = I -> R : g*I"
SEIRS = "new = S -> E : b*S*I/N; onset = E -> I : s*E; recovery = I -> R : g*I; waning = R -> S : w*R"
BIRTHS = "; dS = S -> : m*S; dE = E -> : m*E; dI = I -> : m*I; dR = R -> : m*R"
VECTORS = (
    "new = Sh -> Ih : a*Im*Sh/(Sh + Ih); recovery = Ih -> Sh : g*Ih; bitten = Sm -> Em : a*Sm*Ih/(Sh + Ih);"
    "ripening = Em -> Im : s*Em; hatching = -> Sm : m*(Sm + Em + Im); death = Im -> : m*Im"
)
STRAINS = (
    "new1 = S -> I1 : b*S*(I1 + J1)/N; new2 = S -> I2 : c*S*(I2 + J2)/N; r1 = I1 -> R1 : g*I1; r2 = I2 -> R2 : g*I2;"
    "new21 = R2 -> J1 : b*R2*(I1 + J1)/N; new12 = R1 -> J2 : c*R1*(I2 + J2)/N; r3 = J1 -> R : g*J1; r4 = J2 -> R : g*J2"
)


def build(flows, definitions=None, derivatives=None, value=0.1, **header):
    """A model from its flows: their ends are the compartments, and any other name is a parameter."""
    flows = dict(map(str.strip, each.split("=", 1)) for each in flows.split(";"))
    ends = [end.strip() for text in flows.values() for end in text.split(":")[0].split("->")]
    compartments = dict.fromkeys([*filter(None, ends), *(derivatives or {})], 10)
    formulas = [text.split(":")[-1] for table in (flows, definitions, derivatives) for text in (table or {}).values()]
    used = set(names_in(*map(parse, formulas))) - {*compartments, *(definitions or {}), "N", "t", "pi"}
    return brote.Model(
        compartments=compartments,
        parameters=dict.fromkeys(sorted(used), value),
        definitions=definitions,
        flows=flows,
        derivatives=derivatives,
        **header,
    )._spec


def case(label, infected, flows, doubt=None, **tables):
    return pytest.param(infected.split(), flows, doubt, tables, id=label)


@pytest.mark.parametrize(
    ("infected", "flows", "doubt", "tables"),
    [
        case("SI", "I", "new = S -> I : b*S*I"),
        case("SIS", "I", "new = S -> I : b*S*I/N; back = I -> S : g*I"),
        case("births", "E I", f"{SEIRS}; births = -> S : m*N{BIRTHS}"),
        case("own N", "E I", f"{SEIRS}; births = -> S : m*N{BIRTHS}", definitions={"N": "S + E + I + R"}),
        case("logistic births", "E I", f"{SEIRS}; births = -> S : m*N*(1 - N/K)", definitions={"N": "S + E + I + R"}),
        case("maternal immunity", "E I", f"{SEIRS}; born = -> M : m*(R + I); fading = M -> S : w*M"),
        case("crowding", "I", f"{SIR}; death = S -> D : m*S*(S + I + R); more = I -> D : m*I*(S + I + R)", dead=["D"]),
        case("contacts grow with N", "I", "new = S -> I : b*S*I*sqrt(S + I + R); recovery = I -> R : g*I"),
        case("force of infection", "I", "new = S -> I : lambda*S; r = I -> R : g*I", definitions={"lambda": "b*I/N"}),
        case("leaky vaccine", "I", f"{SIR}; jab = S -> V : v*S; new_v = V -> I : (1 - p)*b*V*I/N; w = V -> S : w*V"),
        case("importation in the force", "E I", SEIRS.replace("b*S*I/N", "(b*I/N + eps)*S")),
        case("importation beside", "E I", f"{SEIRS}; new_abroad = S -> E : eps*S"),
        case("importation past E", "E I", f"{SEIRS}; new_abroad = S -> I : eps*S"),
        case("importation and clearance", "E I", f"{SEIRS}; new_abroad = S -> I : eps*S; cleared = E -> S : c*E"),
        case("infected immigrants", "E I", f"{SEIRS}; arrivals = -> I : eps; others = -> E : p*(S + E + I + R)"),
        case("vertical transmission", "I", f"{SIR}; new_born = -> I : p*m*I; births = -> S : m*(S + R + (1 - p)*I)"),
        case("relapse", "I R", f"{SIR}; relapse = R -> I : r*R"),
        case("reinfection", "I", f"{SIR}; new_again = R -> I : p*b*R*I/N"),
        case(
            "tuberculosis",
            "L I",
            "new = S -> L : (1 - p)*b*S*I/N; new_fast = S -> I : p*b*S*I/N; reactivation = L -> I : v*L;"
            "exogenous = L -> I : q*b*L*I/N; cure = I -> S : g*I",
        ),
        case(
            "hospital and asymptomatic",
            "E A I",
            "new = S -> E : b*S*(I + k*A)/N; mild = E -> A : p*s*E; ill = E -> I : (1 - p)*s*E; ra = A -> R : g*A;"
            "admission = I -> H : h*I; discharge = H -> R : g*H; death = H -> D : m*H; waning = R -> S : w*R",
            dead=["D"],
        ),
        case(
            "tracing",
            "E1 E2 I Q",
            "new = S -> E1 : b*S*(I + k*Q)/N; on = E1 -> E2 : s*E1; onset = E2 -> I : s*E2;"
            "traced = E2 -> Q : q*E2*I/N; r = I -> R : g*I; rq = Q -> R : g*Q",
        ),
        case("funerals", "I F", "new = S -> I : b*S*(I + F)/N; death = I -> F : m*I; burial = F -> : g*F", dead=["F"]),
        case(
            "reservoir",
            "I W",
            "new = S -> I : b*S*W/(K + W); r = I -> R : g*I; shedding = -> W : x*I; decay = W -> : d*W",
            dead=["W"],
        ),
        case(
            "reservoir as a derivative",
            "I W",
            "new = S -> I : b*S*W/(K + W); r = I -> R : g*I",
            derivatives={"W": "x*I - d*W"},
        ),
        case(
            "contacts as a derivative",
            "I",
            "new = S -> I : c*S*I; r = I -> R : g*I",
            derivatives={"c": "1 - c - k*I*c"},
        ),
        case("caution", "I", "new = S -> I : b*S*I/N * exp(-k*D); r = I -> R : g*I; death = I -> D : m*I", dead=["D"]),
        case("late season", "I", "new = S -> I : if(t > 30, b, 0)*S*I/N; r = I -> R : g*I"),
        case("late switch", "I", "new = S -> I : (t > 30)*b*S*I/N; r = I -> R : g*I"),
        case("threshold", "I", "new = S -> I : if(I >= 1, b*S*I/N, 0); r = I -> R : g*I"),
        case("warm enough", "I", "new = S -> I : max(0, T - 15)*S*I/N; r = I -> R : g*I"),
        case("capped", "I", "new = S -> I : min(S, 500*S*I/N); r = I -> R : g*I"),
        case("rounded", "I", "new = S -> I : round(b*S*I/N); r = I -> R : floor(g*I)"),
        case("chain binomial", "I", "new = S -> I : S*(1 - exp(-b*I/N)); r = I -> R : g*I"),
        case("Reed-Frost", "I", "new = S -> I : S*(1 - (1 - p)^I); r = I -> R : I"),
        case(
            "two ages",
            "I1 I2",
            "new1 = S1 -> I1 : S1*(b*I1 + c*I2); new2 = S2 -> I2 : S2*(c*I1 + b*I2); r1 = I1 -> R1 : g*I1;"
            "r2 = I2 -> R2 : g*I2; aS = S1 -> S2 : a*S1; aI = I1 -> I2 : a*I1; waning = R2 -> S2 : w*R2",
        ),
        case("two towns", "I1 I2", "new1 = S1 -> I1 : S1*(b*I1 + c*I2); new2 = S2 -> I2 : S2*(c*I1 + b*I2)"),
        case("vectors left out", "Ih Em Im", VECTORS, dead=["Sm", "Em", "Im"]),
        case("no transmission", "", "decay = A -> B : k*A; back = B -> A : k*B"),
        # The flows cannot settle these, so the file is asked to.
        case("vectors", "Ih Em Im", VECTORS.replace("bitten", "new_bitten"), "mosquitoes"),
        case("two strains", "I1 I2 J1 J2", STRAINS, "spread separately"),
        case("vaccine by imitation", "I V", f"{SIR}; new_fashion = S -> V : k*S*V/N", "may not be a disease"),
        case("vaccine by fear", "I", f"{SIR}; fear = S -> V : k*S*I/N", '"fear", but it is not counted'),
        case(
            "leaky vaccine by fear",
            "I",
            f"{SIR}; fear = S -> V : k*S*I/N; new_v = V -> I : p*b*V*I/N;w = V -> S : w*V; new_abroad = S -> I : eps*S",
            '"fear", but it is not counted',
        ),
        case("harmless carriers", "I", f"{SIR}; silent = S -> A : b*S*I/N; ra = A -> R : g*A", 'infected = ["I"]'),
    ],
)
@pytest.mark.parametrize("value", [0.1, 0], ids=["", "parameters of zero"])
def test_inference(infected, flows, doubt, tables, value):
    spec = build(flows, value=value, **tables)
    assert sorted(infected_compartments(spec)) == sorted(infected)
    assert infection_flows(spec) == tuple(flow.name for flow in spec.flows if flow.name.startswith("new"))
    assert len(spec.warnings) == bool(doubt), spec.warnings
    assert all(doubt in each for each in spec.warnings)


@pytest.mark.parametrize(
    ("flows", "infected", "counted"),
    [
        (f"{SIR}; silent = S -> A : b*S*I/N; ra = A -> R : g*A", ["I", "A"], ("new", "silent")),
        (f"{SIR}; fashion = S -> V : k*S*V/N", ["I"], ("new",)),
        (STRAINS, ["I1", "I2", "J1", "J2"], ("new1", "new2", "new21", "new12")),
        ("spillover = S -> I : k*S; r = I -> R : g*I", ["I"], ("spillover",)),
    ],
)
def test_the_files_own_list_settles_it(flows, infected, counted):
    spec = build(flows, infected=infected)
    assert (infected_compartments(spec), infection_flows(spec), spec.warnings) == (tuple(infected), counted, ())


def test_deaths_are_counted_once():
    spec = build(f"{SIR}; death = I -> F : m*I; burial = F -> B : g*F; emigration = R -> : m*R", dead=["F", "B"])
    assert death_flows(spec) == ("death",)


def test_reported_infections_are_those_of_people():
    model = brote.Model._of(build(VECTORS, dead=["Sm", "Em", "Im"]))
    outcome = model.run(until=50).to_dict()["scenarios"]["baseline"]
    assert outcome["totals"]["bitten"] > 1
    assert outcome["infections"] == outcome["totals"]["new"]


def test_progression_written_with_reinfection_still_leads_on():
    model = brote.Model(
        compartments={"S": 990, "L": 0, "I": 10},
        flows={"infection": "S -> L : S * I / N", "onset": "L -> I : 0.1 * L + 0.3 * L * I / N", "cure": "I -> S : I"},
        run={"until": 1},
    )
    assert model.run().to_dict()["infected"] == ["L", "I"]
