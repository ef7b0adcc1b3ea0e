"""A study's likelihood with its intercept integrated out, rather than conditioned out.

Given the intercept the arms are independent, so the integral over their random effects costs the
same for each arm, however many there are. For rates this is the conditional likelihood itself,
and for odds it is close to a multiple of it.
"""

import numpy as np
from scipy import special

from ..numerics import quadrature
from ..numerics.arrays import Array, transposed
from .tables import Tables, log_choose


def _intercepts(level: int) -> tuple[Array, Array]:
    """Return nodes in standard errors, and log weights. Few events give one long tail."""
    step = 0.7 * 0.78**level
    places = step * np.arange(-np.ceil(7.5 / step), np.ceil(7.5 / step) + 1)
    return 3 * np.sinh(places / 3), np.log(step * np.cosh(places / 3))


def _kernel(rates: bool, events: Array, size: Array, level: Array) -> Array:
    return events * level - size * (
        np.exp(np.minimum(level, 300)) if rates else np.logaddexp(0, level)
    )


def _with_constant(tables: Tables, value: Array) -> Array:
    """Complete (P, Q) log-likelihoods. A study that can say nothing gets 0."""
    events, size, total = tables.events, tables.size, tables.total
    if tables.rates:
        each = special.xlogy(events, size) - special.gammaln(events + 1)
        constant, empty = each.sum(axis=1) + np.log(np.maximum(total, 1)), total == 0
    else:
        constant = log_choose(size, events).sum(axis=1)
        empty = (total == 0) | (total == size.sum(axis=1))
    return np.where(empty[:, None], 0, value + constant[:, None])


def log_probability(tables: Tables, level: int, effects: Array) -> Array:
    """Return (P, Q) log-likelihoods of odds, at (P, Q, k) effects."""
    centred, (nodes, weights) = effects + tables.centring(effects, 1e-6), _intercepts(level)
    risk = special.expit(centred)
    width = np.maximum((risk * (1 - risk)) @ tables.size[..., None], 0.25) ** -0.5
    logs = weights + np.log(width)
    for arm in range(effects.shape[2]):
        events, size = tables.events[:, arm, None, None], tables.size[:, arm, None, None]
        logs += _kernel(False, events, size, centred[..., arm, None] + width * nodes)
    return _with_constant(tables, special.logsumexp(logs, axis=2))


def integrate(
    tables: Tables, effects: Array, tau: Array, intercept: Array, weight: Array, level: int
) -> tuple[Array, Array, Array]:
    """Return the log integral, and the posterior mean and covariance of (z, z'z - k).

    z holds the k arms' standardised effects. The intercept is near ``intercept``, with
    precision about ``weight``.
    """
    arms, (nodes, weights) = effects.shape[1], _intercepts(level)
    width = np.maximum(weight, 1 / (4 + 2 * tau**2))[:, None] ** -0.5
    levels = effects[:, None] + (intercept[:, None] + width * nodes)[..., None]
    each, first, second, third, fourth = _each_arm(tables, levels, tau / np.sqrt(2), level)
    logs = each.sum(axis=2) + weights + np.log(width)
    mass = special.softmax(logs, axis=1)[..., None]
    scores = np.concatenate([first, second.sum(axis=2, keepdims=True) - arms], axis=2)
    mean = (mass * scores).sum(axis=1)
    scores -= mean[:, None]
    cov, own = transposed(mass * scores) @ scores, np.arange(arms)
    cov[:, own, own] += (mass * (second - first**2)).sum(axis=1)
    cov[:, own, -1] += (mass * (third - first * second)).sum(axis=1)
    cov[:, -1, own] = cov[:, own, -1]
    cov[:, -1, -1] += (mass * (fourth - second**2)).sum(axis=(1, 2))
    return _with_constant(tables, special.logsumexp(logs, axis=1, keepdims=True))[:, 0], mean, cov


def _each_arm(tables: Tables, levels: Array, spread: Array, level: int) -> list[Array]:
    """Return each arm's log integral at (P, A, k) mean levels, and four moments of its z."""
    many = Tables(tables.rates, tables.events[:, None], tables.size[:, None])
    spread, mode = spread[:, None, None], np.zeros(levels.shape)
    for _ in range(100):
        mean, variance = many.expected(levels + spread * mode)
        precision = 1 + spread**2 * variance
        step = (spread * (many.events - mean) - mode) / precision
        mode += step / np.sqrt(np.maximum(np.abs(spread * step) / 2, 1))
        if (step**2 * precision).max() < 1e-3:
            break
    nodes, weights = quadrature.rule(1, level)
    z = mode[..., None] + nodes[:, 0] * precision[..., None] ** -0.5
    at = levels[..., None] + spread[..., None] * z
    logs = _kernel(many.rates, many.events[..., None], many.size[..., None], at)
    logs += np.log(weights) + (nodes[:, 0] ** 2 - z**2) / 2
    mass = special.softmax(logs, axis=3)
    value = special.logsumexp(logs, axis=3) - np.log(precision) / 2
    return [value, *((mass := mass * z).sum(axis=3) for _ in range(4))]
