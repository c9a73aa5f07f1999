"""Recognising channel labels, however they are spelt.

One label can mean several things (``CTAG`` has four readings), so every spelling is tried on the
whole set, and the one under which most labels make sense wins.
"""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product, repeat
from typing import NamedTuple

import pandas as pd

from ..base.errors import InputError, some
from .kinds import BASES, CHANNELS, KINDS, RNA, kind_of
from .spellings import NEW_BASES, ONLY_BASES, SYNONYMS, reverse_complement, words_in

# An index or a label column with this name has strands or wider contexts that must not be summed.
KEPT = "MutationType_kept"

_GLANCE = 12  # labels

# G and I are genic and intergenic.
_STRANDS = "UNTRANSCRIBED|TRANSCRIBED|LEADING|LAGGING|LEFT|RIGHT|[TUBNQGI+-]"
STRAND_ORDER = ("", *"TUBNQGI+-", "LEADING", "LAGGING", "LEFT", "RIGHT")
_STRAND_FORMS = (
    re.compile(r"(?P<strand>)(?P<rest>.*)", re.DOTALL),
    re.compile(rf"'?(?P<strand>{_STRANDS})[\W_]+(?P<rest>.+)"),
    re.compile(rf"(?P<rest>.+?)[\W_](?P<strand>{_STRANDS})"),
)
_SHORT = {"TRANSCRIBED": "T", "UNTRANSCRIBED": "U"}
# Without one of these, a column of T and N is tumour and normal rather than a strand.
_SECOND_STRANDS = {"U", "LAGGING", "RIGHT", "I", "-"}
_LABEL_LIKE = "|".join(kind.label_like for kind in KINDS.values() if kind.label_like)


class Channel(NamedTuple):
    """What one label means. All but `standard` are details that collapsing adds up."""

    standard: str
    strand: str = ""
    flanks: str = ""
    flipped: bool = False

    def __str__(self) -> str:
        inner = f"[{self.standard}]" if self.flanks and "[" not in self.standard else self.standard
        flanked = self.flanks[:1] + inner + self.flanks[1:]
        label = reverse_complement(flanked) if self.flipped else flanked
        return f"{self.strand}:{label}" if self.strand else label


@dataclass(frozen=True)
class Reading:
    """One meaning for a list of labels; None for a label that has no place in it."""

    kind: str
    channels: list[Channel | None]

    @functools.cached_property
    def known(self) -> list[Channel]:
        return [channel for channel in self.channels if channel]

    @functools.cached_property
    def covered(self) -> int:
        """How many of the kind's standard channels occur."""
        return len({channel.standard for channel in self.known} & {*CHANNELS[self.kind]})

    @property
    def score(self) -> tuple[float, int]:
        """Doublets can pass for substitutions, but then cover only a part of that kind."""
        return len(set(self.known)) * self.covered / len(CHANNELS[self.kind]), len(self.known)

    @functools.cached_property
    def both_strands(self) -> bool:
        """Whether a change and its reverse complement are separate channels."""
        folded = {channel._replace(flipped=False) for channel in self.known}
        return len(set(self.known)) > 1.5 * len(folded)

    @functools.cached_property
    def distinct(self) -> list[Channel]:
        """The channels as they must differ from each other."""
        return self.known if self.both_strands else [c._replace(flipped=False) for c in self.known]

    @functools.cached_property
    def missing(self) -> list[Channel]:
        # SigProfiler lists a doublet of a purine and a pyrimidine under the strand Q alone.
        stranded = {channel.standard for channel in self.known if channel.strand != "Q"}
        others = [channel for channel in self.known if channel.standard in stranded]
        strands = sorted({channel.strand for channel in others})
        wide = any(channel.flanks for channel in self.known)
        flanks = [a + b for a, b in product(BASES, BASES)] if wide else [""]
        expected = (
            Channel(label, *details)
            for label in CHANNELS[self.kind]
            for details in product(
                strands if label in stranded or len(others) == len(self.known) else ["Q"],
                flanks,
                {False, self.both_strands and reverse_complement(label) != label},
            )
        )
        present = set(self.distinct)
        return [channel for channel in expected if channel not in present]

    @property
    def name(self) -> str:
        """Such as SBS288."""
        return f"{self.kind.rstrip('0123456789')}{len(self.channels)}"


@functools.cache
def _vocabulary() -> set[str]:
    labels = " ".join(label for kind in KINDS.values() for label in kind.channels + kind.extras)
    return {*words_in(labels.upper()), *SYNONYMS}


@functools.lru_cache(1024)
def could_be_label(text: str) -> bool:
    """Whether a cell could be a label, or the part of one that a label column holds."""
    text = text.strip().upper()
    if len(text) > 50 or not text:
        return False
    if re.fullmatch(rf"{_STRANDS}|[MR]|\d\+|\d-\d", text) or meant_as_label(text):
        return True
    rests = [match["rest"] for form in _STRAND_FORMS if (match := form.fullmatch(text))]
    words = words_in(rests[-1])
    worded = _vocabulary().issuperset(words) and any(len(word) > 1 for word in words)
    return worded or any(map(ONLY_BASES.fullmatch, rests))


def meant_as_label(text: str) -> bool:
    """Whether a cell that no reading accepts was nonetheless meant to name a channel."""
    return len(text) <= 24 + 16 * (" " not in text) and bool(re.search(_LABEL_LIKE, text.upper()))


def _channel(label: str, strand: str, known: set[str]) -> Channel | None:
    """Fold a label to the strand on which COSMIC writes it, and set its outer bases apart."""
    for flipped in (False, True) if label else ():
        text = reverse_complement(label) if flipped else label
        if text in known:
            return Channel(text, strand, "", flipped)
        if (inner := text[1:-1].strip("[]")) in known:
            return Channel(inner, strand, text[0] + text[-1], flipped)
    return None


def _readings(texts: list[str]) -> Iterator[Reading]:
    for form in _STRAND_FORMS:
        matches = list(map(form.fullmatch, texts))
        rests = [match["rest"] if match else "" for match in matches]
        strands = [
            _SHORT.get(match["strand"], match["strand"]) if match else "" for match in matches
        ]
        if form is not _STRAND_FORMS[0] and _SECOND_STRANDS.isdisjoint(strands):
            continue
        for name, kind in KINDS.items():
            known = {*kind.channels, *kind.extras}
            for spell in kind.spellings:
                if any(labels := list(map(spell, rests))):
                    reading = Reading(name, list(map(_channel, labels, strands, repeat(known))))
                    found = {channel.strand for channel in reading.known}
                    if found == {""} or found & _SECOND_STRANDS:
                        yield reading


@functools.lru_cache(8)
def _recognise(texts: tuple[str, ...]) -> Reading | None:
    best = max(_readings(list(texts)), key=lambda reading: reading.score, default=None)
    if best is None or len(set(best.known)) < 8:
        return None
    unknown = [text for text, channel in zip(texts, best.channels, strict=True) if not channel]
    doubtful = sum(map(meant_as_label, unknown))
    # A whole set with several more labels is another classification, or several kinds stacked.
    whole = best.covered == len(CHANNELS[best.kind])
    return None if len(best.known) < 4 * doubtful or (doubtful >= 5 and whole) else best


def recognise(labels: Sequence[str]) -> Reading | None:
    """The best reading of the labels, or None if they are not, on the whole, of a known kind."""
    if len(labels) > 20_000 or not any(map(could_be_label, labels)):
        return None  # at little cost; the largest set has 6,144 labels
    return _recognise(tuple(label.strip().upper() for label in labels))


def label_texts(index: pd.Index) -> list[str]:
    """Each label as text, with its levels joined and the reference before the new bases."""
    if index.inferred_type == "string":
        return list(index.to_numpy())
    swapped = re.fullmatch(rf"{NEW_BASES} (?i:ref\S*)", " ".join(map(str, index.names)))
    if swapped and isinstance(index, pd.MultiIndex):
        index = index.swaplevel()
    rows = (item if isinstance(item, tuple) else [item] for item in index.tolist())
    return [" ".join(map(str, parts)) for parts in rows]


def reading_of(channels: pd.Index) -> Reading | None:
    """`recognise` for a table's whole index, in which a glance at a few labels can say no."""
    few = label_texts(channels[:: len(channels) // _GLANCE + 1])
    return (
        recognise(label_texts(channels)) if 3 * sum(map(could_be_label, few)) >= len(few) else None
    )


def finer_reading(channels: pd.Index) -> Reading | None:
    """The reading of a whole set that has strands, wider contexts or extra channels."""
    reading = None if kind_of(channels) else reading_of(channels)
    return reading if reading and all(reading.channels) and not reading.missing else None


def of_mutations(channels: pd.Index) -> bool:
    """Whether the channels are a known kind of mutation, and not, say, words or pixels."""
    return bool(kind_of(channels) or reading_of(channels))


def entries_of(channels: pd.Index) -> str:
    """What the entries of a table with these channels are called."""
    return "mutations" if of_mutations(channels) else "counts"


def marked(channels: pd.Index) -> pd.Index:
    """Channels that were kept, under the name that protects them; for a table that has lost it."""
    kept = kind_of(channels) in (None, RNA) and reading_of(channels)
    return channels.rename(KEPT) if kept else channels


def require_whole(reading: Reading, labels: Sequence[str], place: Callable[[int], str]) -> None:
    """Refuse impossible, repeated and missing channels."""
    if None in reading.channels:
        i = reading.channels.index(None)
        raise InputError(
            f"{labels[i]!r} ({place(i)}) is an impossible channel among {reading.kind} labels."
        )
    seen: dict[Channel, int] = {}
    for i, key in enumerate(reading.distinct):
        if (first := seen.setdefault(key, i)) != i:
            raise InputError(
                f"The channel {key} is repeated: {labels[first]!r} ({place(first)}) "
                f"and {labels[i]!r} ({place(i)})."
            )
    if reading.missing:
        raise InputError(
            f"Channels missing from this {reading.kind} catalogue: {some(reading.missing)}."
        )
