"""What is thought to cause each COSMIC signature. These are proposals, and many are open.

`process` and `cause` go by COSMIC's names. For any other reference, ask `processes_of`.
"""

import pandas as pd

from .cosmic import ARTEFACTS
from .identity import cosmic_names

UNKNOWN, UNLISTED = "unknown", "not listed"
POLYMERASE, MISMATCH_REPAIR, ARTEFACT = "POLE/POLD1", "MMR deficiency", "artefact"


def _names(prefix: str, numbers: str) -> list[str]:
    return [prefix + number for number in numbers.split()]


# A process, in a word or two; then its signatures, and the cause in a little more detail.
_PROCESSES: dict[str, dict[str, str]] = {
    "clock-like": {
        "SBS1": "methylated cytosine turning into thymine, with age",
        "SBS5": "unknown, but grows with age",
    },
    "APOBEC": {"SBS2 SBS13": "the cell's own APOBEC enzymes, which edit cytosine"},
    "HR deficiency": {
        "SBS3 DBS13 ID6 CN17 SV3": "failed homologous recombination, as without BRCA1 or BRCA2"
    },
    MISMATCH_REPAIR: {
        "SBS6 SBS15 SBS21 SBS26 SBS44 DBS7 DBS10 ID7 CN25": "failed mismatch repair",
        "SBS14": "failed mismatch repair, together with a faulty POLE",
        "SBS20": "failed mismatch repair, together with a faulty POLD1",
    },
    POLYMERASE: {
        "SBS10a SBS10b DBS3": "the polymerase POLE copying without proofreading",
        "SBS10c SBS10d": "the polymerase POLD1 copying without proofreading",
    },
    "oxidation": {"SBS18": "reactive oxygen"},
    "BER deficiency": {
        "SBS30": "failed base excision repair, without NTHL1",
        "SBS36": "failed base excision repair, without MUTYH",
    },
    "tobacco": {
        "SBS4 SBS92 ID3": "tobacco smoke",
        "SBS29": "chewing tobacco",
        "SBS100 SBS109": "tobacco",
    },
    "sunlight": {"SBS7a SBS7b SBS7c SBS7d DBS1 ID13": "ultraviolet light"},
    "treatment": {
        "SBS11": "the drug temozolomide",
        "SBS31 SBS35 DBS5": "platinum drugs",
        "SBS32": "the drug azathioprine",
        "SBS87": "thiopurine drugs",
        "SBS90": "the drug duocarmycin",
        "SBS25 SBS86 SBS99": "chemotherapy",
    },
    "toxins": {
        "SBS22 SBS22a SBS22b DBS20 ID23": "aristolochic acid, from some herbs",
        "SBS24": "aflatoxin, from a mould",
        "SBS42": "haloalkane solvents",
        "SBS88 ID18": "colibactin, from some gut bacteria",
    },
    "lymphoid": {
        "SBS9": "in part the polymerase eta, in lymphocytes",
        "SBS84": "the enzyme AID, which diversifies antibodies",
        "SBS85": "the enzyme AID, indirectly",
    },
    "slippage": {"ID1 ID2": "slips in copying a repeat, far more of them without mismatch repair"},
    "broken DNA": {"ID8": "breaks mended by joining the ends", "ID17": "a faulty TOP2A"},
    "ploidy": {
        "CN1": "a diploid genome",
        "CN2": "a genome doubled once",
        "CN3": "a genome doubled twice",
    },
    "chromothripsis": {"CN4 CN5 CN6 CN7 CN8": "a chromosome shattered and rejoined"},
    "LOH": {
        "CN9 CN10 CN11 CN12": "one parent's copy lost in short stretches",
        "CN13 CN14 CN15 CN16": "one parent's copy lost from whole chromosomes",
    },
    "RNA editing": {"RNA-SBS1": "the enzyme ADAR, which edits adenosine"},
    ARTEFACT: {" ".join(ARTEFACTS): "perhaps an artefact of sequencing"},
    UNKNOWN: {
        " ".join(
            _names("SBS", "8 12 16 17a 17b 19 23 33 34 37 39 40 40a 40b 40c 41 89 91 93 94")
            + _names("SBS", "96 97 98")
            + _names("DBS", "4 6 8 9 12 15 16 17 18 19")
            + _names("ID", "4 5 9 10 11 12 14 15 16 19 20 21 22")
            + _names("CN", "18 19 20 21")
            + _names("SV", "1 2 4 5 6 7 8 9 10")
            + _names("RNA-SBS", "2 3 4 5")
        ): UNKNOWN,
        # Each of these goes with a known cause, but is too often seen without it to be its sign.
        "SBS28": "unknown, but often seen with a faulty POLE",
        "SBS38": "unknown; indirect damage by ultraviolet light has been suggested",
        "DBS2": "several; smokers have more, but it is common without smoke",
        "DBS11": "unknown; APOBEC has been suggested",
    },
}
PROCESSES = tuple(_PROCESSES)
_KNOWN = {
    name: (process, cause)
    for process, causes in _PROCESSES.items()
    for names, cause in causes.items()
    for name in names.split()
}


def process(signature: object) -> str:
    """The family that a COSMIC signature belongs to.

    >>> process("SBS13"), process("SBS8"), process("my own")
    ('APOBEC', 'unknown', 'not listed')
    """
    return _KNOWN.get(str(signature), (UNLISTED, UNLISTED))[0]


def cause(signature: object) -> str:
    """Its proposed cause, in a few words."""
    return _KNOWN.get(str(signature), (UNLISTED, UNLISTED))[1]


def processes_of(reference: pd.DataFrame) -> pd.DataFrame:
    """A row for each signature (channels x K): its name in `cosmic`, `process` and `cause`."""
    names = cosmic_names(reference)
    return pd.DataFrame({"cosmic": names, "process": names.map(process), "cause": names.map(cause)})


def by_process(table: pd.DataFrame, reference: pd.DataFrame | None = None) -> pd.DataFrame:
    """Rows named after signatures, summed by family. Those of no listed family stay apart.

    Without the `reference` that the names belong to, they are taken for COSMIC's.
    """
    known = table.index if reference is None else cosmic_names(reference)[table.index]
    families = pd.Index(map(process, known))
    return table.groupby(families.where(families != UNLISTED, table.index), sort=False).sum()


def families(known: pd.DataFrame) -> pd.Series:
    """What each signature of `processes_of` stands or falls with: its process, if that is known.

    Any other signature is a family of its own, except that SBS17a and SBS17b are one, SBS17.
    """
    own = known["cosmic"].where(known["cosmic"] != "", known.index.map(str))
    own = own.mask(known["cosmic"].isin(["SBS17a", "SBS17b"]), "SBS17")
    return known["process"].mask(known["process"].isin([UNKNOWN, UNLISTED]), own)
