import pytest

from brote.model.distributions import read_distribution
from brote.model.source import Source
from brote.model.table import Table


def law(**entries):
    return read_distribution(Table(Source(entries), (), entries), lambda table, key: table.entries[key]).law


@pytest.mark.parametrize("kind", ["normal", "lognormal", "gamma", "beta"])
def test_a_distribution_has_the_mean_and_deviation_that_it_is_given(kind):
    found = law(distribution=kind, mean=0.3, sd=0.1)
    assert (found.mean(), found.std()) == pytest.approx((0.3, 0.1))


@pytest.mark.parametrize("kind", ["normal", "lognormal", "gamma", "beta"])
@pytest.mark.parametrize("interval", [(0.6, 0.85), (1e-6, 0.5), (0.4999, 0.5001), (0.01, 0.999)])
def test_a_distribution_has_the_interval_that_it_is_given(kind, interval):
    assert law(distribution=kind, low=interval[0], high=interval[1]).interval(0.95) == pytest.approx(interval, rel=1e-6)


def test_the_other_distributions():
    assert law(distribution="exponential", mean=0.2).sf(0.2) == pytest.approx(0.36787944)
    assert law(distribution="triangular", min=1, mode=2, max=6).mean() == pytest.approx(3)
    assert law(distribution="uniform", min=1, max=5).cdf(2) == pytest.approx(0.25)
