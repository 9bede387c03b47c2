"""Pseudonyms for banks, and the removal of anything that names one from free text."""

import ast
import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import pandas as pd

from paynet.data.export import write_csv
from paynet.errors import PaynetError
from paynet.report.files import writing
from paynet.report.style import Names

WITHHELD = "[…]"

_CONSONANTS = "BCDFGHJKLMNPQRSTVWXZ"
_TOKEN = re.compile(r"\w(?:[\w./\\&'-]|,(?=\d{3}\b))*(?<![.'-])%?")
_QUANTITY = re.compile(r"[\d,.]+%|0\.\d+|\d{1,3}(,\d{3})+|\d{4}(Q[1-4]|-\d\d(-\d\d)?)")
_COUNTED = re.compile(
    r" (of|more|bank|period|quarter|month|date|row|payment|observation|link|draw|value|placebo)"
    r"(s|-periods?)?\b"
)


@dataclass(frozen=True, eq=False)
class Pseudonyms:
    """A stand-in for every bank.

    Attributes:
        key: Indexed by bank, with the columns `pseudonym` and `name` (empty if it has none).
    """

    key: pd.DataFrame

    @classmethod
    def draw(
        cls, banks: Iterable[str], names: Names = None, *, earlier: "Pseudonyms | None" = None
    ) -> "Pseudonyms":
        """Draw letter codes from the system's random source, so no order or seed reveals them.

        Every bank of an `earlier` key keeps its pseudonym, so copies already sent stay readable.
        """
        given = pd.Series({} if names is None else names, dtype="str").dropna()
        codes = {} if earlier is None else earlier.names.to_dict()
        index = pd.Index([*codes, *banks, *given.index], dtype="str", name="bank").unique()
        taken = {text.upper() for text in [*index, *given, *codes.values()]}
        length = 3 if len(index) < 1000 else 4
        for bank in index:
            while bank not in codes:
                code = "".join(secrets.choice(_CONSONANTS) for _ in range(length))
                if taken.isdisjoint((code, f"BANK-{code}")):
                    taken.add(code)
                    codes[bank] = f"Bank-{code}"
        if earlier is not None:
            given = given.combine_first(earlier.key["name"])
        return cls(pd.DataFrame({"pseudonym": codes, "name": given}, index).fillna(""))

    @classmethod
    def read(cls, path: Path) -> "Pseudonyms":
        """Read the key that `write` wrote."""
        try:
            key = pd.read_csv(path, dtype="str", keep_default_na=False)
            key = key[["bank", "pseudonym", "name"]].replace(r"^'(?=\s*[=+@-])", "", regex=True)
        except (ValueError, KeyError):
            key = None
        if key is None or not all(_is_label(key[column]) for column in ("bank", "pseudonym")):
            raise PaynetError(
                f"{path} is not a key with one pseudonym for each bank. "
                "Move it away, or name another file with --key."
            )
        return cls(key.set_index("bank"))

    def write(self, path: Path) -> None:
        """Write the key as CSV that only its owner can read."""
        with writing(path) as file:
            file.touch(mode=0o600)
            write_csv(self.key.sort_values("pseudonym"), file)

    @property
    def names(self) -> pd.Series:
        """Each bank's pseudonym, to be used wherever its name would be."""
        return self.key["pseudonym"]

    def mask(self, text: str) -> str:
        """Withhold every known name or identifier in a short label, such as a column's name."""
        return self._known.sub(WITHHELD, text)

    def scrub(self, message: str) -> str:
        """Keep of a warning only paynet's own words, counts, dates and shares.

        A warning may name a file, or a bank that is not in the sample, so a list of what to
        remove would never be complete. Nothing becomes a pseudonym: a count that happened to
        equal an identifier would give away that bank's.
        """

        def keep(token: re.Match[str]) -> str:
            word, before = token[0], token.string[: token.start()]
            if word[0].isdigit():
                counts = word.isdigit() and _COUNTED.match(token.string, token.end())
                named = before.lower().endswith("bank ")
                safe = not named and (counts or _QUANTITY.fullmatch(word))
            else:
                safe = word in _own_words()
            return word if safe else WITHHELD

        scrubbed = _TOKEN.sub(keep, self.mask(message))
        gap = re.escape(WITHHELD)
        return re.sub(rf"{gap}(,? {gap})+", WITHHELD, scrubbed)

    @cached_property
    def _known(self) -> re.Pattern[str]:
        # Short numbers are left to `scrub`, which can tell a count from an identifier.
        known = {text for text in [*self.key.index, *self.key["name"]] if text.strip()}
        distinct = [text for text in known if not (text.isdigit() and len(text) < 4)]
        choices = "|".join(map(re.escape, sorted(distinct, key=len, reverse=True))) or "(?!)"
        return re.compile(rf"(?<![^\W_])(?:{choices})(?![^\W_])")


def _is_label(values: pd.Series) -> bool:
    return values.is_unique and bool((values != "").all())


@cache
def _own_words() -> frozenset[str]:
    """The words of the string literals in the modules that issue warnings."""
    words: set[str] = set()
    for path in Path(__file__).parents[1].rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "warn" in source:
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    words.update(_TOKEN.findall(node.value))
    return frozenset(words)
