import pytest

from nmaregress.display.report.outline import build

from ..support import analyse, load
from .support import AWKWARD, review_of


@pytest.fixture(scope="session")
def review(res):
    return review_of(res, "higher")


@pytest.fixture(scope="session")
def document(review):
    return build(review, "Stopping smoking")


@pytest.fixture(scope="session")
def awkward_document():
    """Ten treatments, so a wide league; with names that are long, Chinese, or look like markup."""
    formula = "mean_difference(mean, sd, n) ~ treatment"
    res = analyse(load("senn2013").replace(AWKWARD), formula, "dl", reference="placebo")
    return build(review_of(res, "lower"), "<b>Title</b> & more")
