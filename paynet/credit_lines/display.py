"""How results show themselves in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from html import escape

import pandas as pd


class Displayed(ABC):
    """Gives a result both forms from its `_overview`: a heading and one table."""

    @abstractmethod
    def _overview(self) -> tuple[str, pd.DataFrame]: ...

    def __repr__(self) -> str:
        heading, table = self._overview()
        return f"{heading}\n{table.to_string(max_rows=20, float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        heading, table = self._overview()
        rows = table.to_html(max_rows=20, float_format="{:.4g}".format)
        return f"<p><strong>{escape(heading)}</strong></p>{rows}"
