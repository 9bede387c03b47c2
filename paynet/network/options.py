"""The choices that turn payments into a network."""

from dataclasses import dataclass
from numbers import Integral, Real

from paynet.errors import PaynetError

_CHOICES = {"freq": ("Q", "M"), "flows": ("gross", "net"), "deposits": ("closing", "opening")}


@dataclass(frozen=True, kw_only=True)
class NetworkOptions:
    """How a payment network is built.

    Attributes:
        freq: "Q" for quarters or "M" for months.
        window: The network of period t uses the payments of this many periods before t.
        top: Keep only this many banks, the largest by mean deposits. None keeps all.
        winsorize: Clip each period's positive flow shares at this quantile and at 1 minus it.
        flows: "gross", or "net" for what i paid j beyond what j paid i on the same date.
        deposits: Divide by deposits at the "closing" or at the "opening" of the period.
    """

    freq: str = "Q"
    window: int = 1
    top: int | None = None
    winsorize: float = 0.005
    flows: str = "gross"
    deposits: str = "closing"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise PaynetError(
                    f"{name} is {getattr(self, name)!r}. Choose {choices[0]!r} or {choices[1]!r}."
                )
        if not isinstance(self.window, Integral) or self.window < 1:
            raise PaynetError(
                f"window is {self.window!r}. Give a whole number of periods, 1 or more."
            )
        if self.top is not None and (not isinstance(self.top, Integral) or self.top < 2):
            raise PaynetError(f"top is {self.top!r}. Give a whole number of banks, 2 or more.")
        if not isinstance(self.winsorize, Real) or not 0 <= self.winsorize < 0.5:
            raise PaynetError(
                f"winsorize is {self.winsorize!r}. Give a share from 0 to under 0.5, "
                "such as 0.005 for 0.5% in each tail."
            )
        # Plain numbers, so that numpy's can be given and the options still written as JSON.
        object.__setattr__(self, "window", int(self.window))
        object.__setattr__(self, "top", None if self.top is None else int(self.top))
        object.__setattr__(self, "winsorize", float(self.winsorize))
