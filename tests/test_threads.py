"""BLAS runs on one thread inside the package, and as the user had it outside."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from nmaregress.results import evidence

from .support import fit


def threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


def test_the_limit_is_lifted_even_after_an_error(monkeypatch):
    def fail(*arguments, **options):
        raise RuntimeError(threads())

    res = fit("hasselblad1998")
    monkeypatch.setattr(evidence, "influence_table", fail)
    with threadpool_limits(2, "blas"):
        before = threads()
        with pytest.raises(RuntimeError, match=r"^\{1\}$"):
            res.influence()
        assert threads() == before
