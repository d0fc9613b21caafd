"""The five studies, through the public API.

A value written with few digits is checked to its last digit. Longer ones were computed with SciPy. The solver's
default tolerance is 1e-8 a step, so whole runs are held to 1e-6, which is also the default of `approx`.
"""

from contextlib import nullcontext
from itertools import combinations

import numpy as np
import pytest
from reference import distorted
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import brote


def outcomes(result):
    return result.to_dict()["scenarios"]


def states(result, compartments, scenario=None):
    return np.array([result.series(each, scenario) for each in compartments])


def solved(rates, start, times):
    return solve_ivp(rates, (times[0], times[-1]), start, "DOP853", times, rtol=1e-13, atol=1e-15).y


def rk4(rates, start, step, count):
    path = [np.array(start, dtype=float)]
    for t in step * np.arange(count):
        y = path[-1]
        k1 = np.array(rates(t, y))
        k2 = np.array(rates(t + step / 2, y + step / 2 * k1))
        k3 = np.array(rates(t + step / 2, y + step / 2 * k2))
        k4 = np.array(rates(t + step, y + step * k3))
        path.append(y + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
    return np.array(path).T


def never_infected(susceptible, total, threshold):
    """The root of total − S + threshold · ln(S / susceptible) = 0."""
    return -threshold * lambertw(-susceptible / threshold * np.exp(-total / threshold)).real


def highest_prevalence(susceptible, total, threshold):
    return total - threshold + threshold * np.log(threshold / susceptible)


class TestSpain:
    @pytest.mark.parametrize(
        ("scenario", "infections", "peak", "week", "doses"),
        [("baseline", 8084.567182, 93.92040899, 20.7372, 0), ("intervention", 2071.104195, 50.29665336, 10.8593, 2e4)],
    )
    def test_the_season(self, scenario, infections, peak, week, doses):
        outcome = outcomes(brote.load("spain").run())[scenario]
        assert outcome["infections"] == pytest.approx(infections)
        assert outcome["peak"]["I"] == {"value": pytest.approx(peak), "time": pytest.approx(week, abs=1e-4)}
        assert outcome["doses"]["campaign"] == pytest.approx(doses)

    def test_the_phase_diagram_follows_the_first_integral(self):
        susceptible, infectious = states(brote.load("spain").run(), "SI")
        assert infectious == pytest.approx(100_000 - susceptible + 96_015 * np.log(susceptible / 99_986))

    def test_the_final_size(self):
        result = brote.load("spain").run(until=300)
        assert result.series("S")[-1] == pytest.approx(never_infected(99_986, 100_000, 96_015))

    def test_the_printed_computation(self):
        def rates(t, y):
            infection, vaccination = 3.47 / 96_015 * y[0] * y[1], (9 < t <= 18) * 100_000 * 0.2 * 0.67 / 9
            return [-infection - vaccination, infection - 3.47 * y[1], 3.47 * y[1] + vaccination]

        with distorted():
            result = brote.load("spain-rk4").run()
        np.testing.assert_allclose(states(result, "SIR"), rk4(rates, [99_986, 14, 0], 1, 52), rtol=1e-10)
        assert result.series("S")[-1] == pytest.approx(84471.17066, rel=1e-9)
        assert round(outcomes(result)["baseline"]["infections"], 1) == 2114.8

    def test_the_slip_is_in_the_method_and_not_in_the_model(self):
        assert outcomes(brote.load("spain-rk4").run(method="auto"))["baseline"]["infections"] == pytest.approx(
            2071.104195
        )

    def test_without_a_switch_a_step_of_a_week_is_enough(self):
        result = brote.load("spain").run(method="rk4", step=1, scenarios=["baseline"])
        assert round(outcomes(result)["baseline"]["infections"], 1) == 8084.6


MEXICO = {  # S, I, D, a, μ, days
    "mexico-small": (1_000, 1, 0, 3e-4, 0.001, 150),
    "mexico-city": (800_000, 19, 3, 5e-7, 0.0088, 350),
    "jalisco": (700_000, 19, 1, 5e-7, 0.0047, 350),
    "state-of-mexico": (1_000_000, 37, 2, 2.2e-7, 0.0072, 350),
}


def difference_equations(name, vaccination_days=(), head_start=0):
    """The study's equations, with the examples' campaign: 30 % coverage at 70 % efficacy over 60 days."""
    s, i, d, a, mu, days = MEXICO[name]
    share = 0.3 * 0.7 / 60
    path = [(s - head_start * share * s, 0, i, head_start * share * s, d)]
    for day in range(days):
        s, e, i, r, d = path[-1]
        new, protected = a * s * i, share * s * (day in vaccination_days)
        path.append(
            (s - new - protected, e + new - e / 2, i + e / 2 - i / 7, r + (1 - mu) * i / 7 + protected, d + mu * i / 7)
        )
    return np.array(path).T


class TestMexico:
    @pytest.mark.parametrize(
        ("name", "reproduction", "dead", "digits"),
        [
            ("mexico-small", 2.1, 0.8296, 4),
            ("mexico-city", 2.8, 6565.31, 2),
            ("jalisco", 2.45, 2939.31, 2),
            ("state-of-mexico", 1.54, 4405.65, 2),
        ],
    )
    def test_the_table(self, name, reproduction, dead, digits):
        model = brote.load(name)
        assert model.value("a") * model.value("S") / model.value("b") == pytest.approx(reproduction)
        assert round(model.run().series("D")[-1], digits) == dead

    @pytest.mark.parametrize("name", MEXICO)
    def test_every_day_of_every_scenario(self, name):
        result = brote.load(name).run()
        for scenario, campaign in {"nothing": (), "before": (range(40), 20), "after": (range(20, 80),)}.items():
            expected = difference_equations(name, *campaign)
            np.testing.assert_allclose(states(result, "SEIRD", scenario), expected, rtol=1e-10)

    def test_counting_both_ends_of_the_campaign(self):
        result = brote.load("mexico-city").with_parameters({"campaign.duration": 61, "campaign.coverage": 0.305}).run()
        for scenario, campaign in {"before": (range(41), 20), "after": (range(20, 81),)}.items():
            expected = difference_equations("mexico-city", *campaign)
            np.testing.assert_allclose(states(result, "SEIRD", scenario), expected, rtol=1e-10)

    @pytest.mark.parametrize("name", MEXICO)
    def test_the_infected_peak_on_the_day_that_s_falls_below_b_over_a(self, name):
        susceptible, exposed, infectious = states(brote.load(name).run(), "SEI")
        assert np.argmax(exposed + infectious) == np.argmax(susceptible < 1 / 7 / MEXICO[name][3])

    @pytest.mark.parametrize("name", MEXICO)
    def test_the_formulas_for_final_size_and_peak_hold_in_continuous_time_only(self, name):
        s, i, _d, a, _mu, _days = MEXICO[name]
        final, peak = (formula(s, s + i, 1 / 7 / a) for formula in (never_infected, highest_prevalence))
        model = brote.load(name).with_tables(definitions={"ill": "E + I"}).with_settings(until=1500)

        continuous = outcomes(model.run(method="auto"))["nothing"]
        assert continuous["final"]["S"] == pytest.approx(final)
        assert continuous["peak"]["ill"]["value"] == pytest.approx(peak)

        daily = outcomes(model.run())["nothing"]
        assert 0.9 < daily["final"]["S"] / final < 0.995
        assert 1.01 < daily["peak"]["ill"]["value"] / peak < 1.04

    def test_standard_incidence_is_bilinear_incidence_when_nobody_dies(self):
        bilinear = brote.load("mexico-small").with_parameters(mu=0)
        standard = bilinear.with_tables(flows={"infection": "S -> E : 0.3003 * S * I / N"})
        np.testing.assert_allclose(standard.run().series("I"), bilinear.run().series("I"), rtol=1e-10)

    def test_the_same_outbreak_in_weeks(self):
        weekly = brote.load("mexico-city").with_tables(time_unit="week")
        assert [weekly.with_parameters(b=f"1 / ({days} days)").value("b") for days in (7, 5)] == pytest.approx([1, 1.4])
        dead = [each["final"]["D"] for each in outcomes(weekly.run()).values()]
        assert dead == pytest.approx([6565.310556, 4915.180984, 5236.429382], rel=1e-9)


ISLAND_COUNTS = np.array([1, 2, 5, 12, 17, 54, 80, 170, 290, 632, 514, 620, 493, 190, 264, 328, 151, 282, 101])
BETA, SIGMA, GAMMA, OMEGA, MU, BIRTHS = 0.3977, 1 / 3, 1 / 11, 1 / 60, 1 / (80 * 365), 1 / 7
R0 = BETA * SIGMA / ((MU + SIGMA) * (MU + GAMMA))


class TestIsland:
    def test_ninety_days(self):
        baseline, vaccinated = outcomes(brote.load("island").run()).values()
        assert baseline["final"]["I"] == pytest.approx(460.8443816)
        assert vaccinated["doses"]["infants"] == pytest.approx(0.8 * BIRTHS * 90)
        assert round(vaccinated["doses"]["infants"], 2) == 10.29
        assert vaccinated["final"]["V"] == pytest.approx(0.8 * BIRTHS / MU * -np.expm1(-MU * 90))
        assert round(vaccinated["final"]["V"], 3) == 10.270

    @pytest.mark.parametrize(("scenario", "coverage"), [("baseline", 0), ("intervention", 0.8)])
    def test_the_six_month_projection(self, scenario, coverage):
        def rates(_t, y):
            s, e, i, r, _v = y
            new = BETA * s * i / y.sum()
            born = BIRTHS * np.array([1 - coverage, 0, 0, 0, coverage])
            return born - MU * y + [OMEGA * r - new, new - SIGMA * e, SIGMA * e - GAMMA * i, GAMMA * i - OMEGA * r, 0]

        result = brote.load("island").run(until="6 months")
        expected = solved(rates, [3929, 1, 0, 0, 0], result.times)
        np.testing.assert_allclose(states(result, "SEIRV", scenario), expected, rtol=1e-6)

    def test_both_equilibria(self):
        assert round(R0, 4) == 4.3726
        baseline, vaccinated = outcomes(brote.load("island").run(until="2000 years")).values()
        assert baseline["final"]["S"] == pytest.approx(BIRTHS / MU / R0)
        assert baseline["final"]["I"] == pytest.approx(479.0567803)
        disease_free = {"S": 0.2 * BIRTHS / MU, "E": 0, "I": 0, "R": 0, "V": 0.8 * BIRTHS / MU}
        assert vaccinated["final"] == pytest.approx(disease_free)

    @pytest.mark.parametrize(("coverage", "invades"), [(0.7712, True), (0.7714, False)])
    def test_the_critical_coverage_is_77_13_percent(self, coverage, invades):
        start = {"S": (1 - coverage) * BIRTHS / MU, "V": coverage * BIRTHS / MU, "E": 1e-6}
        model = brote.load("island").with_parameters(start, **{"infants.coverage": coverage})
        infectious = model.run(until=1000).series("I", "intervention")
        assert (infectious[-1] > infectious[500]) == invades

    @pytest.mark.parametrize(
        ("series", "settings", "best", "digits"),
        [("E", {"method": "rk4", "step": 5}, 0.3977, 4), ("E", {}, 0.39955, 5), ("new(onset)", {}, 0.4072, 4)],
    )
    def test_least_squares(self, series, settings, best, digits):
        betas = np.linspace(0.39, 0.41, 2001)
        model = brote.load("island").with_settings(every=5, **settings)
        with distorted() if settings else nullcontext():
            runs = model.ensemble({"beta": betas}, record=[series], scenarios=["baseline"])
        squares = ((runs.series(series) - ISLAND_COUNTS)[:, 1:] ** 2).sum(axis=1)
        near = slice(squares.argmin() - 1, squares.argmin() + 2)
        vertex = np.polynomial.Polynomial.fit(betas[near], squares[near], 2).deriv().roots()[0]
        assert round(vertex, digits) == best


PAIRS = ("rk23", "rk45", "rk78", "rk89")
SEIR = {  # β, α, γ and the start
    "seir-solvers": (0.95, 0.0137, 0.003, [0.46, 0.03, 0.5, 0.01]),
    "seir-solvers-2": (0.095, 0.137, 0.5, [0.7, 0, 0.3, 0]),
}


class TestSolvers:
    @pytest.mark.parametrize("method", [*PAIRS, "stiff"])
    def test_the_end_of_the_first_set(self, method):
        result = brote.load("seir-solvers").run(method=method, rtol=1e-9, atol=1e-12)
        assert states(result, "EI")[:, -1] == pytest.approx([0.2213344405, 0.6613806691])

    @pytest.mark.parametrize("name", SEIR)
    def test_the_four_pairs_agree_on_dense_output(self, name):
        beta, alpha, gamma, start = SEIR[name]

        def rates(_t, y):
            s, e, i, _r = y
            return [-beta * s * i, beta * s * i - alpha * e, alpha * e - gamma * i, gamma * i]

        times = np.linspace(0, 60, 1201)
        curves = [states(brote.load(name).run(method=method, times=times), "SEIR") for method in PAIRS]
        for one, other in combinations([*curves, solved(rates, start, times)], 2):
            assert abs(one - other).max() < 1e-8

    def test_linear_interpolation_adds_an_error_of_its_own(self):
        model, times = brote.load("seir-solvers"), np.linspace(0, 60, 1201)
        steps = outcomes(model.run(method="rk89"))["baseline"]["steps"]
        points = model.run(method="rk89", times=np.linspace(0, 60, steps + 1))
        joined = np.interp(times, points.times, points.series("S"))
        assert abs(joined - model.run(method="rk89", times=times).series("S")).max() > 1e-4

    def test_higher_orders_take_fewer_steps(self):
        steps = [outcomes(brote.load("seir-solvers").run(method=method))["baseline"]["steps"] for method in PAIRS]
        assert (np.diff(steps) < 0).all()

    def test_varied_parameters_keep_the_final_size_relation(self):
        betas = np.array([0.095, 0.5, 0.95])
        runs = brote.load("seir-solvers-2").sweep({"beta": betas}, until=1000)
        assert runs.series("S")[:, -1] == pytest.approx(never_infected(0.7, 1, 0.5 / betas))

    @pytest.mark.parametrize(
        ("t", "error"),
        [(0.1, "4.1583e-10"), (1, "1.6253e-06"), (1.8, "7.4702e-06"), (2.2, "5.3895e-06"), (3, "6.1398e-07")],
    )
    def test_the_error_table_of_rk4(self, t, error):
        result, row = brote.load("bell").run(), round(10 * t)
        assert f"{abs(result.series('y')[row] - np.exp(-t * t)):.4e}" == error
        assert f"{result.series('error')[row]:.4e}" == error

    def test_rk2_on_the_bell(self):
        t = 0.1 * np.arange(30)
        factors = 1 - 0.1 * (t + (t + 0.1) * (1 - 0.2 * t))
        np.testing.assert_allclose(brote.load("bell").run(method="rk2").series("y")[1:], factors.cumprod(), rtol=1e-12)

    @pytest.mark.parametrize(("scenario", "start"), [("below_one", 0.9), ("at_one", 1), ("below_zero", -0.5)])
    def test_the_logistic_equation(self, scenario, start):
        result = brote.load("logistic").run()
        assert result.series("x", scenario) == pytest.approx(start / (start + (1 - start) * np.exp(result.times)))

    def test_above_one_the_logistic_equation_blows_up_on_time(self):
        with pytest.raises(brote.BroteError, match=rf"t = {np.log(11):.4f}.*blows up"):
            brote.load("logistic").with_parameters(x=1.1).run()


class TestFamily:
    @pytest.mark.parametrize(("name", "growth", "level"), [("si", 0.3, 1000), ("sis", 0.2, 2000 / 3)])
    def test_si_and_sis_are_logistic(self, name, growth, level):
        result = brote.load(name).run()
        assert result.series("I") == pytest.approx(level / (1 + (level / 10 - 1) * np.exp(-growth * result.times)))

    def test_the_peak_of_sir(self):
        peak = outcomes(brote.load("sir").run())["baseline"]["peak"]["I"]
        assert peak["value"] == pytest.approx(highest_prevalence(990, 1000, 1000 / 3))

    @pytest.mark.parametrize("name", ["sir", "seir"])
    def test_the_final_size(self, name):
        assert brote.load(name).run(until=1000).series("S")[-1] == pytest.approx(never_infected(990, 1000, 1000 / 3))

    def test_sir_in_fractions_under_rk4(self):
        def rates(_t, y):
            return [-0.3 * y[0] * y[1], 0.3 * y[0] * y[1] - 0.1 * y[1], 0.1 * y[1]]

        result = brote.load("sir-fractions").run()
        np.testing.assert_allclose(states(result, "sir"), rk4(rates, [0.99, 0.01, 0], 1, 120), rtol=1e-12)
        np.testing.assert_allclose(result.series("total"), 1, rtol=1e-14)
        assert (np.diff(result.series("r")) > 0).all()

    @pytest.mark.parametrize(
        ("name", "level"),
        [
            ("sis", {"S": 1000 / 3, "I": 2000 / 3}),
            ("seis", {"S": 1000 / 3, "E": 2000 / 9, "I": 4000 / 9}),
            ("sirs", {"S": 1000 / 3, "I": 2000 / 33, "R": 20_000 / 33}),
        ],
    )
    def test_the_endemic_level(self, name, level):
        assert outcomes(brote.load(name).run(until=3000))["baseline"]["final"] == pytest.approx(level)

    def test_vaccination_ends_sirs_above_its_threshold(self):
        beta, gamma, omega, nu = 0.3, 0.1, 0.01, np.array([0, 0.01, 0.019, 0.021, 0.03])
        runs = brote.load("sirs-vaccination").sweep({"nu": nu}, scenarios=["nothing"], until=10_000)
        level = 1000 * (omega - (omega + nu) * gamma / beta) / (gamma + omega)
        assert runs.series("I")[:, -1] == pytest.approx(level.clip(0), abs=1e-5)

    @pytest.mark.parametrize("name", ["msir", "mseir"])
    def test_the_endemic_level_with_maternal_immunity(self, name):
        total, mu, delta, gamma = 100_000, 1 / 70, 2, 365.25 / 14
        reach_infectious = gamma / (gamma + mu) if name == "mseir" else 1  # σ equals γ
        protected = total * mu / (mu + delta)
        susceptible = total * (gamma + mu) / (10 * gamma * reach_infectious)
        infectious = (delta * protected - mu * susceptible) * reach_infectious / (gamma + mu)
        result = brote.load(name).run(until=400)
        assert states(result, "MSI")[:, -1] == pytest.approx([protected, susceptible, infectious])
