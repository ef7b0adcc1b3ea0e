"""Every question gets an answer or a reason, for every kind of model."""

import numpy as np
import pandas as pd
import pytest

from ..support import berkey, fit, tolerating

QUESTIONS = {
    "league_table": {},
    "rank": {"better": "higher"},
    "heterogeneity": {},
    "prediction_intervals": {},
    "inconsistency": {},
    "node_split": {},
    "contributions": {},
    "influence": {},
    "describe": {},
    "funnel_test": {},
}


@pytest.mark.parametrize(
    ("options", "refused"),
    [
        ({"right": "treatment * center(year)"}, {"contributions"}),
        ({"right": "I(treatment != 'no_contact')"}, {"contributions"}),
        ({"heterogeneity": "unstructured"}, set()),
        ({"heterogeneity": "none"}, {"prediction_intervals"}),
        ({"heterogeneity": [np.eye(26), np.eye(3)]}, {"prediction_intervals"}),
        (None, set(QUESTIONS) - {"heterogeneity", "influence"}),
    ],
)
def test_every_question_is_answered_or_refused_with_a_reason(options, refused):
    res = (
        berkey(heterogeneity="unstructured").fit()
        if options is None
        else fit("hasselblad1998", **options)
    )
    for name, arguments in QUESTIONS.items():
        with tolerating("do not determine"):
            if name in refused:
                with pytest.raises(ValueError, match="Use |Give "):
                    getattr(res, name)(**arguments)
            else:
                assert isinstance(getattr(res, name)(**arguments), pd.DataFrame)
