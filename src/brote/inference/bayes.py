"""The posterior, by emcee's ensemble sampler on batched runs, with ArviZ's checks of convergence."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.errors import BroteError
from brote.inference.likelihood import Likelihood
from brote.inference.sampling import Plausibility, draw
from brote.inference.search import Optimum
from brote.language import _
from brote.model.evaluation import Array

if TYPE_CHECKING:
    import xarray as xr

# Walkers of one ensemble lean on each other, so only separate ensembles can show that chains disagree.
ENSEMBLES = 2
HIGHEST_R_HAT, LOWEST_ESS = 1.05, 400
_MOST_KEPT = 4000


@dataclass(frozen=True)
class Posterior:
    chains: Array  # [walker, step, unknown], on the unit cube, after warm-up
    r_hat: Array
    ess: Array  # the smaller of the bulk's and the tails'

    @property
    def thinned(self) -> Array:
        return self.chains[:, :: -(-self.chains[..., 0].size // _MOST_KEPT)]


def libraries() -> tuple[Any, Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # ArviZ announces its next version
            import arviz
            import emcee
    except ImportError:
        message = _('Bayesian fits need two more libraries. In the folder of Brote, run: pip install ".[bayes]"')
        raise BroteError(message) from None
    return emcee, arviz


def sample_posterior(
    likelihood: Likelihood, best: Optimum, steps: int, random: np.random.Generator, progress: Callable[[int], None]
) -> Posterior:
    """Each walker takes `steps` after half as many of warm-up. `progress` hears of every step."""
    emcee, arviz = libraries()
    size, plausibility = len(likelihood.unknowns), Plausibility(likelihood, priors=True)
    walkers, chains = max(32, 4 * size), []
    for _ensemble in range(ENSEMBLES):
        moves = [(emcee.moves.DEMove(sigma=0.3), 0.8), (emcee.moves.StretchMove(), 0.2)]
        sampler = emcee.EnsembleSampler(walkers, size, plausibility, moves=moves, vectorize=True)
        sampler.random_state = np.random.RandomState(random.integers(2**32)).get_state()
        starts = draw(plausibility, best, 4 * walkers, random)[:walkers]
        with np.errstate(invalid="ignore"):
            for _state in sampler.sample(starts, iterations=steps + steps // 2, skip_initial_state_check=True):
                progress(1)
        chains.append(np.swapaxes(sampler.get_chain(discard=steps // 2), 0, 1))
    whole = np.concatenate(chains)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # short chains get a warning of ours
        data = _dataset({str(place): whole[..., place] for place in range(size)})
        checks = [arviz.rhat(data), arviz.ess(data, method="bulk"), arviz.ess(data, method="tail")]
    r_hat, bulk, tail = (np.array([float(each[str(place)]) for place in range(size)]) for each in checks)
    return Posterior(whole, r_hat, np.minimum(bulk, tail))


def _dataset(variables: dict[str, Array], *inner: str) -> xr.Dataset:
    import xarray as xr

    chains, draws = next(iter(variables.values())).shape[:2]
    arrays = {key: (("chain", "draw", *(f"{key}_{each}" for each in inner)), value) for key, value in variables.items()}
    return xr.Dataset(arrays, {"chain": np.arange(chains), "draw": np.arange(draws)})


def _storable(name: str) -> str:
    """A slash would mean a group, and ArviZ keeps two names for its dimensions."""
    return name.replace("/", "_") + "_" * (name in ("chain", "draw"))


def inference_data(likelihood: Likelihood, posterior: Posterior, derived: Mapping[str, Array]) -> xr.DataTree:
    """The groups that ArviZ reads, for the thinned draws. What is `derived` has a value for each, in their order."""
    import xarray as xr

    shape, points = posterior.thinned.shape[:2], posterior.thinned.reshape(-1, len(likelihood.unknowns))
    names = [_storable(each.name) for each in likelihood.unknowns]
    values = dict(zip(names, likelihood.scale.values(points).T, strict=True)) | dict(derived)
    pointwise, observed = {}, {}
    for index, each, seen, rows in likelihood.series(*likelihood.predict(points)):
        key = _storable(each.column)
        pointwise[key] = -each.noise.loss(seen, *rows).reshape(*shape, -1)
        observed[key] = xr.DataArray(seen, {f"{key}_time": likelihood.data.periods.at[likelihood.present[index]]})
    groups = {
        "posterior": _dataset({key: each.reshape(shape) for key, each in values.items()}),
        "log_likelihood": _dataset(pointwise, "time").assign_coords(xr.Dataset(observed).coords),
        "observed_data": xr.Dataset(observed),
    }
    return xr.DataTree.from_dict(groups)
