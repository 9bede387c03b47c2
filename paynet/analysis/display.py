"""How a result with several tables shows itself."""

import pandas as pd


class ShownAsSummary:
    """Prints as its `summary` table, in a terminal and in a notebook."""

    summary: pd.DataFrame

    def __repr__(self) -> str:
        return self._shown().to_string(float_format="{:,.6g}".format)

    def _repr_html_(self) -> str:
        return self._shown().to_html(float_format="{:,.6g}".format)

    def _shown(self) -> pd.DataFrame:
        return self.summary
