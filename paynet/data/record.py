"""The form in which a result is handed to a run folder, and read back from one."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Record:
    """Plain JSON values, and tables with text column names and no meaningful index."""

    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
