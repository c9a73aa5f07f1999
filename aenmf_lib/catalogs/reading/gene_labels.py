"""Labels for genes, whose symbols can repeat or be missing where their identifiers do not."""

from collections import Counter
from collections.abc import Sequence

from ...base.errors import some
from .numerals import NO_VALUE


def told_apart(
    names: Sequence[str], others: Sequence[Sequence[str]], notes: list[str]
) -> list[str]:
    """The names; each that repeats or is missing is joined by its row's entries in `others`."""
    labels, changed = list(names), set()
    for other in others:
        uses = Counter(labels)
        for row, (label, extra) in enumerate(zip(labels, other, strict=True)):
            unclear = uses[label] > 1 or not label
            if unclear and extra != label and extra.upper() not in NO_VALUE:
                labels[row] = f"{label} {extra}".strip()
                changed.add(row)
    if changed:
        examples = some((labels[row] for row in sorted(changed)), 3)
        notes.append(f"Repeated or missing names were completed from another column: {examples}.")
    return labels
