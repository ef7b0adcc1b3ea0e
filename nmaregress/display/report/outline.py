"""The report's sections, in a reader's order."""

from collections.abc import Callable

from ...analysis.review import Review
from ...analysis.shared.progress import tracked
from ...errors import require, warn
from .content import Block, Document, Section
from .sections import (
    adjustment,
    certainty,
    data,
    effects,
    findings,
    heterogeneity,
    inconsistency,
    league,
    methods,
    network,
    ranking,
    sensitivity,
    studies,
    subgroups,
    summary_of_findings,
)

SECTIONS: dict[str, Callable[[Review], list[Block]]] = {
    "Summary of findings": summary_of_findings.section,
    "Certainty of the evidence": certainty.section,
    "The network": network.section,
    "Relative effects": effects.section,
    "League table": league.section,
    "The studies": studies.forest,
    "Ranking": ranking.section,
    "Heterogeneity": heterogeneity.section,
    "Inconsistency": inconsistency.section,
    "Subgroups": subgroups.section,
    "Sensitivity analyses": sensitivity.section,
    "Contributions": studies.contributions,
    "Influential studies": studies.influence,
    "Small-study effects": studies.funnel,
    "The small-sample adjustment": adjustment.section,
    "How the data were read": data.section,
    "Methods": methods.section,
    "Reproducing this report": data.reproduction,
}


def build(review: Review, title: str) -> Document:
    with require("matplotlib", "A report").rc_context({"text.usetex": False}):
        sections = tracked(SECTIONS.items(), "Report", "sections")
        body = [Section(heading, make(review)) for heading, make in sections]
    # The findings are written last, as they gather the cautions of all the rest.
    opening = Section("Findings", findings.section(review))
    for message in review.cautions.get("effects", []):
        warn(message)
    return Document.numbered(title, [opening, *body])
