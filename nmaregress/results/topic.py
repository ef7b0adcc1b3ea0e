"""What every group of the results' methods starts from."""

from typing import Any

from ..analysis.shared.meta_analysis import MetaAnalysis


class Topic:
    _nma: MetaAnalysis

    def _as_ratios(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"exp": self._nma.specification.ratio, **options}
