"""Side calculations whose warnings are summed up, or were given already."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from paynet.errors import PaynetWarning, recorded_warnings


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the block's warnings without showing them; the caller decides what to say."""
    with warnings.catch_warnings(), recorded_warnings() as notes:
        warnings.simplefilter("ignore", PaynetWarning)
        yield notes
