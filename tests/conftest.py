import os

# Workers share the cores, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import pytest

import nmaregress as nr

from .support import fit

matplotlib.use("agg")


@pytest.fixture
def smoking():
    return nr.datasets.load("smoking")


@pytest.fixture(scope="session")
def res():
    return fit("hasselblad1998")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
