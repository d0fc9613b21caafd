import numpy as np
import pytest
from fitted import daily, sir


@pytest.fixture(scope="module")
def outbreak():
    means = -0.3 * np.diff(sir(0.45, 10, np.arange(61.0))[0])
    return daily(np.random.default_rng(0).negative_binomial(20, 20 / (20 + means)))
