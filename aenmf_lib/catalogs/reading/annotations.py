"""Numbers that describe a gene rather than count it: identifiers, coordinates and lengths.

A column goes only on evidence that no table of samples would give, and always with a note. One
that merely could be an annotation stays, also with a note.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.errors import some
from .cells import Grid
from .gene_labels import told_apart
from .numerals import NO_VALUE, parse_numbers
from .orientation import SAMPLE_HEADER

# These match a title in lower case, without its punctuation.
_IDENTIFIER = (
    r"(ncbi)?entrez(gene)?(ids?)?|ncbi(gene)?ids?|ncbigene|locuslink(id)?"
    r"|(gene|transcript|feature|probe|probeset|hgnc|mgi|omim|tax)ids?"
)
_GENE = r"(ensembl|hugo|hgnc)?(genes?|transcripts?|symbols?)(names?|symbols?|ids?)?"
_CHROMOSOME = r"chr|chrom|chromosome(name|scaffoldname)?|seqnames?|seqid|contig|scaffold"
_START = r"(chr|chrom|gene|tx|transcript)?start(pos|position)?(bp)?"
_END = r"(chr|chrom|gene|tx|transcript)?(end|stop)(pos|position)?(bp)?"
_STRAND = r"strand"
_LENGTH = r"length|len|width"
_EFFECTIVE_LENGTH = r"eff(ective)?length"
_GENE_LENGTH = rf"(gene|transcript|tx|exon|exonic|feature|cds)length(bp)?|{_EFFECTIVE_LENGTH}"
_ESTIMATED_COUNT = r"expectedcount|numreads|estcounts"  # RSEM, Salmon and kallisto
_RESCALED_COUNT = r"(pme)?(tpm|fpkm).*|isopct.*|posterior.*"
_SUSPECT = (
    rf"{_IDENTIFIER}|{_CHROMOSOME}|{_START}|{_END}|{_STRAND}|{_LENGTH}|{_GENE_LENGTH}"
    r"|id|pos|position|gc|gccontent|percentgc|tpm|fpkm|rpkm|basemean|pvalue|padj|fdr"
)
# What HTSeq and STAR list among the genes.
_UNASSIGNED = re.compile(
    r"(__)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_EDGE = 8  # annotations stand among the first or the last columns
_GLANCE_ROWS = 1000
_OUT_OF_SCALE = 30  # times the usual column's median


def unassigned_rows(grid: Grid) -> NDArray[np.bool_]:
    """The rows that count the reads that were given to no gene."""
    starts = grid.words[grid.codes[:, 0]]
    found = np.array([bool(_UNASSIGNED.fullmatch(word)) for word in starts])
    if np.count_nonzero(found) < 2:
        return np.zeros_like(found)
    return found | (starts == "ambiguous")  # old versions of HTSeq write no underscores


def _plain_title(title: str) -> str:
    return re.sub(r"[\W_]", "", title).lower()


class _Columns:
    """The columns of a grid whose first row is its header."""

    def __init__(self, grid: Grid, protected: Collection[str | None] = ()) -> None:
        self.grid, self.body = grid, grid.codes[1:]
        self.titles: list[str] = grid.words[grid.codes[0]].tolist()
        self._keys = {
            column: _plain_title(title)
            for column, title in enumerate(self.titles)
            if title and title not in protected
        }

    def titled(self, pattern: str) -> list[int]:
        matches = re.compile(pattern).fullmatch
        return [column for column, key in self._keys.items() if matches(key)]

    def words(self, column: int) -> list[str]:
        return self.grid.words[self.body[:, column]].tolist()

    def values(self, column: int) -> NDArray[np.float64]:
        return parse_numbers(self.words(column), ".", self.grid.separator)[0]

    def has_numbers(self, column: int) -> bool:
        return bool(self.grid.numeric[self.body[:, column]].any())

    def with_text(self) -> list[int]:
        """Those with more words than numbers. A sample with gaps is not among them."""
        wordy = ~self.grid.numeric
        wordy[wordy] = [word.upper() not in NO_VALUE for word in self.grid.words[wordy]]
        words, numbers = wordy[self.body].sum(axis=0), self.grid.numeric[self.body].sum(axis=0)
        return np.flatnonzero(words > numbers).tolist()


class _Region(NamedTuple):
    chromosome: int | None
    start: int
    end: int


def _mostly_distinct(words: list[str]) -> bool:
    return 2 * len(set(words)) > len(words)


def _region_columns(columns: _Columns, text: list[int]) -> _Region | None:
    """Coordinates, if more than their titles say so: Start and End could also be two samples."""
    starts, ends = columns.titled(_START), columns.titled(_END)
    if not starts or not ends:
        return None
    region = _Region(next(iter(columns.titled(_CHROMOSOME)), None), starts[0], ends[0])
    strands = [column for column in columns.titled(_STRAND) if not columns.has_numbers(column)]
    if strands or region.chromosome in text:
        return region
    span = columns.values(region.end) - columns.values(region.start)
    if not ((span >= 0).all() and np.median(span) > 0):
        return None
    lengths = [columns.values(column) for column in columns.titled(_LENGTH)]
    confirmed = any(np.isin(length - span, (0, 1)).all() for length in lengths)
    return region if confirmed or region.chromosome == region.start - 1 else None


def _region_names(columns: _Columns, region: _Region) -> list[str]:
    spans = zip(columns.words(region.start), columns.words(region.end), strict=True)
    names = [f"{start}-{end}" for start, end in spans]
    if region.chromosome is None:
        return names
    chromosomes = columns.words(region.chromosome)
    return [f"{chromosome}:{name}" for chromosome, name in zip(chromosomes, names, strict=True)]


def _is_long_table(columns: _Columns, text: list[int]) -> bool:
    """Whether a column of text names the same few samples again and again."""
    named = [column for column in text if SAMPLE_HEADER.fullmatch(columns.titles[column])]
    return any(not _mostly_distinct(columns.words(column)) for column in named)


def _around_the_counts(columns: _Columns, text: list[int]) -> set[int]:
    """The columns before the first plain sample and after the last."""
    width = len(columns.titles)
    others = {0, *text, *columns.titled(_SUSPECT)}
    samples = [column for column in range(width) if column not in others]
    return {*range(samples[0]), *range(samples[-1] + 1, width)} if samples else others


def _measure_columns(
    columns: _Columns, region: _Region | None, around: set[int], has_ids: bool
) -> list[int]:
    """Coordinates and lengths; and in one sample's quantification, all but the counts."""
    found = [column for column in columns.titled(_GENE_LENGTH) if column in around]
    if columns.titled(_EFFECTIVE_LENGTH) and len(columns.titled(_ESTIMATED_COUNT)) == 1:
        found += columns.titled(_RESCALED_COUNT)
    if region:
        found += [column for column in region if column is not None]
        found += columns.titled(_STRAND)[:1]
    lengths = [column for column in columns.titled(_LENGTH) if column in around]
    if found or has_ids:
        return found + lengths[:1]
    after_genes = 0 in columns.titled(_GENE) and 1 in columns.titled("length")
    return [1] if after_genes else []


def _labels_and_counts(
    columns: _Columns, naming: list[int], measures: list[int], region: _Region | None
) -> tuple[Grid, list[str]] | None:
    """The first column that can name the rows does, or else the coordinates."""
    candidates = {column: columns.words(column) for column in naming}
    if region:
        candidates[region.start] = _region_names(columns, region)
    keys = [column for column, words in candidates.items() if _mostly_distinct(words)]
    counts = np.setdiff1d(np.arange(len(columns.titles)), naming + measures)
    if not keys or not len(counts):
        return None
    left_out = sorted({*measures, *(column for column in naming if column != keys[0])})
    titles = filter(None, (columns.titles[column] for column in left_out))
    notes = [
        f"Columns that describe the rows, and are not samples, were left out: {some(titles, 20)}. "
        "If one is a sample, rename it."
    ]
    names = candidates.pop(keys[0])
    others = sorted(candidates.values(), key=lambda words: -len(set(words)))
    labels = told_apart(names, others, notes)
    return columns.grid.T.take(np.r_[keys[0], counts]).T.with_labels(labels), notes


def without_annotations(
    grid: Grid, protected: Collection[str | None], dropped: Collection[str]
) -> tuple[Grid, list[str]] | None:
    """One column of labels and then the counts, with notes; None if no numbers are annotations.

    The grid's first row is its header. Columns with a `protected` title are not suspected, and
    those that the user has `dropped` are gone already.
    """
    columns = _Columns(grid, protected)
    if not columns.titled(_SUSPECT):
        return None
    text = columns.with_text()
    around, region = _around_the_counts(columns, text), _region_columns(columns, text)
    ids = [c for c in columns.titled(_IDENTIFIER) if c in around and c not in text]
    measures = _measure_columns(columns, region, around, bool(ids))
    # A first column of identifiers with no names beside it is simply the labels.
    beside_names = [column for column in ids if column > 0 or text]
    found = region is not None or any(map(columns.has_numbers, measures + beside_names))
    if any(re.fullmatch(rf"{_START}|{_END}", _plain_title(title)) for title in dropped):
        measures += [c for c in columns.titled(rf"{_CHROMOSOME}|{_STRAND}") if c > 0]
        found = bool(measures + beside_names)
    if not found or _is_long_table(columns, text):
        return None
    naming = [column for column in text + ids if column not in measures]
    described = {*naming, *measures}
    if 0 not in described and (not columns.titles[0] or 1 in described):
        naming.append(0)  # numbers that name the rows
    return _labels_and_counts(columns, naming, measures, region)


def _out_of_scale(columns: _Columns, numeric: list[int]) -> list[int]:
    """Those at either edge that hold distinct whole numbers, far above the other columns'."""
    if len(numeric) < 2 or len(columns.body) < 5:
        return []
    edges = sorted({*numeric[:_EDGE], *numeric[-_EDGE:]})
    glance = _Columns(columns.grid.take(np.arange(min(len(columns.grid.codes), _GLANCE_ROWS))))
    values = {column: np.nan_to_num(glance.values(column)) for column in edges}
    medians = {column: float(np.median(values[column])) for column in edges}
    usual = max(sorted(medians.values())[(len(edges) - 1) // 2], 10)
    return [
        column
        for column in edges
        if medians[column] > _OUT_OF_SCALE * usual
        and (values[column] % 1 == 0).all()
        and len(set(values[column])) > 0.8 * len(values[column])
    ]


def doubts(grid: Grid, label_columns: list[int]) -> list[str]:
    """A note on columns that were read as samples, but whose titles or sizes say otherwise."""
    columns = _Columns(grid)
    numeric = np.setdiff1d(np.flatnonzero(grid.numeric[columns.body].any(axis=0)), label_columns)
    titled = [column for column in numeric.tolist() if columns.titles[column]]
    suspects = {*columns.titled(_SUSPECT), *_out_of_scale(columns, titled)}
    suspects.update(c for c in titled if re.search(r"[\W_](id|ID|Id)$", columns.titles[c]))
    names = [columns.titles[column] for column in titled if column in suspects]
    if not names:
        return []
    return [
        f"Read as samples, though they may be identifiers, positions or the like: {some(names)}. "
        "If they are, name them in the option drop_columns (--drop-columns)."
    ]
