"""Each route through the small linear algebra, against NumPy's plain answers."""

import numpy as np
import pytest

from nmaregress.core.numerics import arrays, interpolation

from ..support import close


@pytest.mark.parametrize("size", [1, 2, 3, 4, 25])
@pytest.mark.parametrize("batch", [(), (2,), (7, 3), (0,)])
def test_inverse_roots(size, batch):
    factors = np.random.default_rng(0).standard_normal((*batch, size, size + 3))
    matrices = factors @ arrays.transposed(factors)
    roots, log_det = arrays.inverse_root(matrices)
    close(roots, np.linalg.inv(np.linalg.cholesky(matrices)), 1e-10)
    close(log_det, np.linalg.slogdet(matrices)[1], 1e-10)


@pytest.mark.parametrize("count", [1, 9])
def test_a_matrix_that_is_not_positive_definite_is_refused(count):
    with pytest.raises(np.linalg.LinAlgError):
        arrays.inverse_root(np.tile([[1.0, 2], [2, 1]], (count, 1, 1)))


@pytest.mark.parametrize("shape", [(6, 3), (3, 6), (60, 12)])
def test_factors_and_grams(shape):
    rng = np.random.default_rng(0)
    matrix, weights = rng.standard_normal(shape), rng.uniform(size=(4, shape[0]))
    close(arrays.triangular_factor(matrix), np.linalg.qr(matrix, mode="r"), 1e-12)
    expected = np.einsum("gn,na,nb->gab", weights, matrix, matrix)
    close(arrays.weighted_grams(matrix, weights), expected, 1e-12)


def test_one_curve_has_the_minimum_that_it_has_in_a_batch():
    rng, nodes = np.random.default_rng(0), np.arange(40)[:, None] - interpolation.MARGIN
    waves = rng.uniform(0, 1, 200) * np.sin(0.5 * nodes + rng.uniform(0, 7, 200))
    table = 0.02 * (nodes - rng.uniform(-3, 20, 200)) ** 2 + waves
    together = interpolation.minimise(table)
    alone = [interpolation.minimise(curve[:, None].copy()) for curve in table.T]
    close([(one.node + one.shift)[0] for one in alone], together.node + together.shift, 1e-8)
    close([one.value[0] for one in alone], together.value, 1e-12)
