"""The report is complete, self-contained, true to its options and reproducible."""

import html
import re

import numpy as np
import pytest

import nmaregress as nr

from .support import ARMS, OR, analyse, arms, berkey, fit, load, tolerating


def page(res, tmp_path, **options):
    res.report(tmp_path / "nma.html", **options)
    return (tmp_path / "nma.html").read_text(encoding="utf-8")


def test_the_report_is_whole_and_works_offline(res, tmp_path):
    text = page(res, tmp_path, better="higher")
    for part in (
        "2.38 (1.13, 5.31)",
        "zero cell",
        "Higher is better",
        "design_by_treatment",
        "1.056",
        "Bartlett-type",
        nr.__version__,
    ):
        assert part in text
    assert text.count("<img") == 6
    assert all(
        target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="([^"]*)', text)
    )
    assert "Not shown" not in text


@pytest.mark.parametrize(
    "build",
    [
        lambda: analyse(
            load("bcg").astype({"alloc": "category"}), OR + " * (np.log(ablat) + alloc)", "ml"
        ),
        lambda: berkey(heterogeneity=[np.eye(2), np.ones((2, 2))]).fit(),
    ],
)
def test_its_code_reproduces_it(build, tmp_path, monkeypatch):
    res = build()
    draws = 99 if res.model.formula else None
    text = page(
        res, tmp_path, better="lower", method="wald", bootstrap=draws, rng=np.random.default_rng(3)
    )
    monkeypatch.chdir(tmp_path)
    exec(html.unescape(re.search(r"<code>(.*)</code>", text, re.S)[1]), {})
    again = (tmp_path / "report-again.html").read_text(encoding="utf-8")
    cells = [re.findall(r"<td.*?</td>", version) for version in (text, again)]
    assert [cell for cell in cells[0] if re.search(r"\d", cell)] == [
        cell for cell in cells[1] if re.search(r"\d", cell)
    ]
    assert ("bootstrap of 99 draws" in text) == bool(draws)


def test_parts_that_do_not_apply_say_why(tmp_path):
    star = analyse(arms("AB AB AC", np.random.default_rng(0)), ARMS, "dl")
    text = page(star, tmp_path)
    for part in ("which direction is good", "no indirect evidence", "moment fit", "DerSimonian"):
        assert part in text
    for claim in ("Bartlett", "ranked by", "Inconsistency was tested"):
        assert claim not in text


def test_warnings_and_labels_reach_the_page_as_text(tmp_path):
    data = load("woods2010").replace({"SFC": "<script>x</script>", "Boyd 1997": "{{ 7 * 7 }} 試験"})
    with pytest.warns(nr.NMAWarning, match="infinite"):
        text = page(analyse(data), tmp_path, method="score", title="<b>")
    assert "<script" not in text
    assert "<b>" not in text
    assert "{{ 7 * 7 }} 試験" in text
    assert "is infinite" in text


def test_a_failed_report_leaves_the_earlier_file(tmp_path):
    (tmp_path / "nma.html").write_text("earlier")
    with tolerating(), pytest.raises(ValueError, match="no covariate"):
        page(fit("bcg"), tmp_path, at={"year": 1})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
