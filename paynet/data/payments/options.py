"""What a user can say about her payment system, and about the machine that adds it up."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any
from zoneinfo import ZoneInfo

from paynet.data.payments.types import chosen_reasons
from paynet.data.record import Record
from paynet.errors import PaynetError, listed

_CLOCK = ("timezone", "source_timezone", "rollover_hour")


@dataclass(frozen=True, kw_only=True, eq=False)
class PaymentOptions:
    """How to interpret payments, and where to add them up.

    Attributes:
        payment_types: What codes in the type column mean: "customer", "bank" or "none".
            These add to the built-in codes, and override them.
        timezone: The zone of the business day, such as "America/New_York".
        source_timezone: The zone of timestamps that carry none, if it is not `timezone`.
        rollover_hour: When a business day starts: 12 to 23 on the evening before (21 for
            Fedwire), or 0 to 11 on its own morning.
        id_map: A table from routing numbers to banks: id, bank, valid_from, valid_to.
        engine: "duckdb" or "spark". By default, Spark for a Spark frame and DuckDB otherwise.
        memory_limit: Memory for adding up the payments, such as "2GB". The rest goes to disk.
        temp_dir: Where to make the private folder for working files, which is then removed.
    """

    payment_types: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    source_timezone: str | None = None
    rollover_hour: int | None = None
    id_map: Any = None
    engine: str | None = None
    memory_limit: str | None = None
    temp_dir: str | os.PathLike | None = None

    def __post_init__(self) -> None:
        types = {str(code): kind for code, kind in dict(self.payment_types or {}).items()}
        object.__setattr__(self, "payment_types", types)
        chosen_reasons(types)
        for zone in (self.timezone, self.source_timezone):
            _check_zone(zone)
        if self.source_timezone and not self.timezone:
            raise PaynetError(
                "The source time zone is given, but not the zone to convert to. Give the "
                "business day's zone too, such as --timezone America/New_York."
            )
        if (hour := self.rollover_hour) is not None:
            if not isinstance(hour, Integral) or not 0 <= hour <= 23:
                raise PaynetError(f"The roll-over hour is {hour!r}. Give a whole hour, 0 to 23.")
            object.__setattr__(self, "rollover_hour", int(hour))
        if self.engine not in (None, "duckdb", "spark"):
            raise PaynetError(f"The engine is {self.engine!r}. Choose 'duckdb' or 'spark'.")
        if self.memory_limit is not None:
            size_in_bytes(self.memory_limit)

    def following(self, earlier: "PaymentOptions") -> "PaymentOptions":
        """These options, completed from those of earlier payments. A conflict is refused."""
        ours, theirs = chosen_reasons(self.payment_types), chosen_reasons(earlier.payment_types)
        changed = [
            f"type {code!r}" for code in theirs if ours.get(code, theirs[code]) != theirs[code]
        ]
        changed += [
            f"{name} (it was {getattr(earlier, name)})"
            for name in _CLOCK
            if getattr(earlier, name) is not None
            and getattr(self, name) not in (None, getattr(earlier, name))
        ]
        if changed:
            raise PaynetError(
                f"The network's payments were read with another {listed(changed)}. Leave the "
                "option out to use the network's own, or build the network afresh."
            )
        unset = [name for name in (*_CLOCK, "id_map") if getattr(self, name) is None]
        return replace(
            self,
            payment_types={**earlier.payment_types, **self.payment_types},
            **{name: getattr(earlier, name) for name in unset},
        )

    def to_record(self) -> Record:
        """The options that decide results. The id map must have been read into a frame."""
        values = {name: getattr(self, name) for name in ("payment_types", *_CLOCK)}
        return Record(values, {} if self.id_map is None else {"id_map": self.id_map})

    @classmethod
    def from_record(cls, record: Record) -> "PaymentOptions":
        """The inverse of `to_record`."""
        return cls(**record.values, id_map=record.tables.get("id_map"))


def size_in_bytes(size: str) -> int:
    """Read a size such as 500MB, 2GB or 1.5GiB."""
    match = re.fullmatch(r"(\d+\.?\d*) *([MGT])(i?)B?", str(size).strip(), re.IGNORECASE)
    if not match or not float(match[1]):
        raise PaynetError(f"The memory limit is {size!r}. Write it as 500MB or 2GB.")
    return int(
        float(match[1]) * (1024 if match[3] else 1000) ** (2 + "MGT".index(match[2].upper()))
    )


def _check_zone(zone: str | None) -> None:
    if zone is None:
        return
    try:
        ZoneInfo(zone)
    except (KeyError, ValueError, OSError, TypeError):
        raise PaynetError(
            f"{zone!r} is not a time zone. Give a name such as America/New_York or UTC."
        ) from None
