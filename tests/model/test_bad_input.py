"""Each slip is refused with its file, its line, its cause and its remedy."""

import pytest

import brote

BETA, S, RUN, START, COVERAGE = "beta = 0.3", "S = 990", "[run]", "start = 10", "coverage = 0.2"
FORMAT, UNTIL, RECOVERY = "format = 1", "until = 100", '"I -> R : gamma * I"'
CHANGE = '[interventions.lockdown]\nkind = "change"\n'
HALVE = 'set = { beta = "beta / 2" }\n'

MISSPELT = [
    ('time_unit = "day"', 'time_unti = "day"', "time_unti", "time_unit"),
    ('"day"', '"wek"', "wek", "week"),
    (FORMAT, f'{FORMAT}\ndead = ["r"] #!', "r", "R"),
    (FORMAT, f'{FORMAT}\ninfected = ["i"] #!', "i", "I"),
    ("[parameters]", "[parametros]", "parametros", "parameters"),
    ("[compartments]", "[Compartments]", "Compartments", "compartments"),
    (S, 'S = "100 / gama"', "gama", "gamma"),
    (BETA, 'beta = "3 * Gamma"', "Gamma", "gamma"),
    (BETA, 'beta = "2 / wek"', "wek", "week"),
    (BETA, 'beta = "1 / (2 wekks)"', "wekks", "weeks"),
    (BETA, 'beta = "sqr(2)"', "sqr", "sqrt"),
    (BETA, 'población = 1\nbeta = "poblacion" #!', "poblacion", "población"),
    (RUN, f'[definitions]\nforce = "betta * I" #!\n{RUN}', "betta", "beta"),
    (RECOVERY, '"I -> R : gama * I"', "gama", "gamma"),
    (RECOVERY, '"I -> r : gamma * I"', "r", "R"),
    ("R = 0", 'R = 0\nwater = 0\n[derivatives]\nwatr = "I" #!', "watr", "water"),
    (COVERAGE, "covrage = 0.2", "covrage", "coverage"),
    ('"vaccination"', '"vacination"', "vacination", "vaccination"),
    ('from = "S"', 'from = "s"', "s", "S"),
    (START, 'pace = "pulses"', "pulses", "pulse"),
    (START, 'reach = "everyon"', "everyon", "everyone"),
    (RUN, f"{CHANGE}set = {{ bta = 0 }} #!\n{RUN}", "bta", "beta"),
    (RUN, f'{CHANGE}{HALVE}wen = "I > 5" #!\n{RUN}', "wen", "when"),
    (RUN, f'{CHANGE}{HALVE}when = "i > 5" #!\n{RUN}', "i", "I"),
    (RUN, f"[scenarios.a]\nintervention = [] #!\n{RUN}", "intervention", "interventions"),
    (RUN, f'[scenarios.a]\ninterventions = ["campain"] #!\n{RUN}', "campain", "campaign"),
    (RUN, f"[scenarios.a]\nset = {{ gama = 1 }} #!\n{RUN}", "gama", "gamma"),
    (RUN, f"[scenarios.a.set]\ncampaign.strat = 1 #!\n{RUN}", "campaign.strat", "campaign.start"),
    (UNTIL, "untill = 100", "untill", "until"),
    (UNTIL, 'method = "RK45"', "RK45", "rk45"),
]

FAULTS = [
    # Circles
    (BETA, 'beta = "beta"', ["circular", "beta -> beta"]),
    (BETA, 'beta = "2 * R0"\nR0 = "beta / gamma"', ["circular", "beta -> R0 -> beta"]),
    (RUN, f'[definitions]\na = "b" #!\nb = "a + I"\n{RUN}', ["circular"]),
    ("S = 990\nI = 10", 'S = "1000 - I"\nI = "S / 100"', ["circular"]),
    # Ranges
    (COVERAGE, "coverage = 20", ["campaign.coverage", "from 0 to 1", "For 20 %, write 0.2"]),
    (COVERAGE, "coverage = -0.2", ["from 0 to 1"]),
    (COVERAGE, "coverage = 20%", ["0.2 for 20 %"]),
    (COVERAGE, 'coverage = "20 %"', ["0.2 for 20 %"]),
    (START, "efficacy = 95", ["write 0.95"]),
    (RUN, f"[scenarios.a]\nset = {{ campaign.coverage = 20 }} #!\n{RUN}", ["write 0.2", 'scenario "a"']),
    (S, "S = -5", ['start value of "S" is -5', "less than 0"]),
    (S, 'S = "5 - I"', ['"S" is -5']),
    ("duration = 30", "duration = 0", ["more than 0"]),
    (UNTIL, "until = -1", ["more than 0"]),
    (UNTIL, f"{UNTIL}\nevery = 1e-9 #!", ['Make "every" larger']),
    (UNTIL, f'{UNTIL}\nmethod = "rk4" #!', ["needs a step"]),
    # Commas and other marks in numbers
    (BETA, "beta = 0,3", ['"0,3" has a comma', "point"]),
    (BETA, 'beta = "0,3"', ['"0,3" has a comma']),
    (BETA, 'beta = "1 / (2,5 days)"', ['"2,5" has a comma']),
    (BETA, 'beta = "min(0,5, gamma)"', ['"0,5" has a comma']),
    (BETA, 'beta = "exp(0,5)"', ["decimals take a point"]),
    (RECOVERY, '"I -> R : 0,1 * I"', ['"0,1" has a comma']),
    (RUN, f"[scenarios.a]\nset = {{ beta = 0,2 }} #!\n{RUN}", ['"0,2" has a comma']),
    (S, "S = 10,000", ["thousands with no mark"]),
    (S, "S = 1.000.000", ["10_000"]),
    (S, 'S = "10 000"', ["thousands with no mark"]),
    (BETA, "beta = .3", ["like 0.5"]),
    # NaN and overflow
    (BETA, "beta = nan", ["finite"]),
    (BETA, "beta = -inf", ["finite"]),
    (BETA, "beta = 1e999", ["finite"]),
    (BETA, "beta = " + "9" * 400, ["finite"]),
    (BETA, 'beta = "NaN"', ["finite"]),
    (BETA, 'beta = "0 / 0"', ["not a number"]),
    (BETA, 'beta = "sqrt(-1)"', ["not a number", "negative"]),
    (BETA, 'beta = "10^400"', ["infinite", "overflows"]),
    (BETA, 'beta = "1 / (gamma - 0.1)"', ["infinite", "division by zero"]),
    # Dates that would pass as arithmetic
    *((START, f"start = {text}", ["year-month-day"]) for text in ("01/02/2025", "2025-02-30", "2025-1-5")),
    *(
        (START, f'start = "{text}"', ["year-month-day"])
        for text in ("01/02/2025", "1/2/25", "15-03-2025", "2025-02-30")
    ),
    (START, "start = 2025-02-01", ["start_date"]),
    ("duration = 30", 'duration = "2025-03-01"', ["looks like a date"]),
    (RUN, f'{CHANGE}{HALVE}when = "t > 2025-03-10" #!\n{RUN}', ["looks like a date"]),
    (RUN, f'[scenarios.a]\nset = {{ campaign.start = "1/3/25" }} #!\n{RUN}', ["year-month-day"]),
    # Mathematics as it is written on paper
    (BETA, 'beta = "2 gamma"', ["2 * gamma"]),
    (BETA, 'beta = "e^2"', ["exp(x)"]),
    (BETA, 'beta = "gamma²"', ["x^2"]),
    (BETA, 'beta = "0.3 per day"', ["0.3 / day"]),
    (BETA, 'beta = "5 * 10^-7 day^-1"', ["exponent", "Put *"]),
    (BETA, 'beta = "[1 + 2] * 3"', ["round brackets"]),
    (BETA, 'beta = "(1 + 2"', ["left open"]),
    (BETA, 'beta = "1 + 2)"', ['No "(" is open']),
    (BETA, 'beta = "1 if gamma else 2"', ["if(condition, then, otherwise)"]),
    (BETA, 'beta = "I / 100"', ["must be a constant", "[definitions]"]),
    (S, 'S = "N - I"', ["N0 = 1000"]),
    (S, "S(0) = 990", ["letters, digits and underscores"]),
    (RECOVERY, '"I -> R : gamma I"', ["operator"]),
    (RECOVERY, '"I -> R : gamma * I(t)"', ["write just I"]),
    (RECOVERY, '"I -> R : infection"', ["cannot use a flow"]),
    (RECOVERY, '"I => R : gamma * I"', ["FROM -> TO : rate"]),
    (RECOVERY, '"I -> R, S : gamma * I"', ["several joined by +"]),
    (RECOVERY, '"I -> I : gamma * I"', ["two different"]),
    # TOML
    (BETA, "beta = 1/7", ['beta = "1/7"']),
    (BETA, "beta =", ["value is missing"]),
    (BETA, "beta = 0.3;", ["starts with #"]),
    (BETA, "beta = \u201c1/7\u201d", ["curly quotes"]),
    (BETA, 'beta = "1/7', ["left open"]),
    (BETA, "beta = true", ["must be a number"]),
    (BETA, "beta = 0.3\nbeta = 0.4 #!", ["twice"]),
    (BETA, "beta = 0.3\nR = 3 #!", ["already in [compartments]"]),
    (BETA, "beta = " + "[" * 5000, ["nested"]),
    (FORMAT, f"```toml\n{FORMAT}", ["Remove the lines of ```"]),
    (FORMAT, 'format = "1"', ["no quotes"]),
    (FORMAT, "format = 2", ["update Brote"]),
    (FORMAT, "", ["format = 1"]),
    (FORMAT, f"dead = [R]\n{FORMAT}", ["go in quotes"]),
    (FORMAT, f'name = "C:\\Users"\n{FORMAT}', ["backslash"]),
    (RUN, f"[scenarios.a]\nset = {{ beta = 1, #!\n{RUN}", ["one line"]),
    # Things in the wrong place
    ("[compartments]\n", "", ["under the line [compartments]"]),
    ("[flows]\n", "", ["belongs in [flows]"]),
    (f"{RUN}\n", "", ["under [run]"]),
    ("[interventions.campaign]", "[campaign]", ["[interventions.campaign]"]),
    ("[interventions.campaign]\n", "[interventions]\nx = 1 #!\n", ["a table of its own"]),
    (BETA, f'time_unit = "weeks"\n{BETA}', ["belongs at the top"]),
    (BETA, f'start_date = "2025-01-01"\n{BETA}', ["belongs at the top"]),
    (UNTIL, f'dead = ["R"]\n{UNTIL}', ["belongs at the top"]),
    ("duration = 30", "end = 40", ['"duration"']),
    (RUN, f"[scenarios.a]\nbeta = 1 #!\n{RUN}", ["set = { beta = "]),
    (RUN, f"{CHANGE}set = {{}} #!\n{RUN}", ["sets nothing"]),
    (RUN, f'{CHANGE}{HALVE}when = "800" #!\n{RUN}', ["must be a condition"]),
]


def refusal(line, action=lambda: brote.load("flu.toml")):
    with pytest.raises(brote.BroteError) as caught:
        action()
    assert (caught.value.file, caught.value.line) == ("flu.toml", line)
    assert str(caught.value).startswith(f"flu.toml:{line}: ")
    return caught.value.message


@pytest.mark.parametrize(("old", "new", "wrong", "right"), MISSPELT, ids=[each[2] for each in MISSPELT])
def test_a_misspelling_gets_a_suggestion(slip, old, new, wrong, right):
    message = refusal(slip(old, new))
    assert f'"{wrong}"' in message
    assert f'Did you mean "{right}"?' in message


@pytest.mark.parametrize(("old", "new", "words"), FAULTS, ids=[each[1][-40:] for each in FAULTS])
def test_a_fault_is_named_at_its_line(slip, old, new, words):
    message = refusal(slip(old, new))
    assert [each for each in words if each not in message] == [], message


@pytest.mark.parametrize(
    ("new", "words"),
    [
        # I' > I^2 from I = 10 has no solution beyond t = 0.1.
        ('"-> I : I^2"', ["at t = 0.09", "blows up", '"I"']),
        ('"I -> R : gamma * I * sqrt(5 - t)"', ["at t = 5,", '"recovery" is not a number']),
        ('"R -> : 5"', ["at t = 0,", '"R" goes below zero']),
    ],
)
def test_a_run_that_fails_says_when_and_where(slip, new, words):
    message = refusal(slip(RECOVERY, new), lambda: brote.load("flu.toml").run())
    assert [each for each in words if each not in message] == [], message


def test_the_fault_is_underlined(slip):
    slip(RECOVERY, '"I -> R : gama * I"')
    with pytest.raises(brote.BroteError) as caught:
        brote.load("flu.toml")
    assert str(caught.value).splitlines()[1:] == [
        '    recovery = "I -> R : gama * I"',
        "                         ^^^^",
    ]


def test_a_long_line_is_cut_around_the_fault(slip):
    slip(BETA, 'beta = "' + "1 + " * 200 + "gama" + " + 1" * 200 + '"')
    with pytest.raises(brote.BroteError) as caught:
        brote.load("flu.toml")
    _message, excerpt, marks = str(caught.value).splitlines()
    assert len(excerpt) < 120
    assert excerpt[marks.index("^") :].startswith("gama")


def test_a_file_cannot_drive_the_terminal(slip):
    slip(BETA, '"\\u001b[2J" = 1')
    with pytest.raises(brote.BroteError) as caught:
        brote.load("flu.toml")
    assert "\x1b" not in str(caught.value)


@pytest.mark.parametrize(("table", "most"), [("compartments", 300), ("parameters", 2000), ("definitions", 500)])
def test_tables_have_limits(table, most):
    with pytest.raises(brote.BroteError, match=f"over {most} entries"):
        brote.Model(**{"compartments": {"S": 1}, table: {f"x{i}": 1 for i in range(most + 1)}})
