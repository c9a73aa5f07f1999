"""What a slide takes from elsewhere: chapters' figures, checks and takeaways, and pictures."""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from nbformat import NotebookNode

from ..base.errors import suggestion
from ..base.locations import checksum, write_atomically
from ..notebook.checks import SET_ASIDE
from ..notebook.markup import unmarked
from .dressing import own_outputs, save_picture
from .findings import failed, openings
from .slide_markup import CODE

Chapters = Mapping[str, NotebookNode]

# Any word counts as a kind, so that a misspelt one is reported; TeX's {{a b}} is too short.
_REFERENCE = re.compile(
    CODE + r"|\{\{ *(?P<kind>[a-z]{4,}) +(?P<chapter>[\w-]+):? *(?P<which>.*?) *\}\}", re.MULTILINE
)
_PICTURE = re.compile(r'<img\b[^>]*?\bsrc="([^"]*)"[^>]*>')
_FORMATS = (".png", ".svg", ".jpg", ".jpeg", ".gif", ".webp")
_SET_ASIDE = f'<span class="set-aside">{SET_ASIDE}</span>'


class Problem(NamedTuple):
    """A strict build fails for one that is not `excused`."""

    words: str
    excused: bool = False


def _figure(executed: NotebookNode, which: str, folder: Path) -> str | None:
    """By its name, or else by a phrase of its alternative text. Of tabs, the named or the first."""
    pictures = [output for output in own_outputs(executed) if "image/png" in output.data]
    name, _, tab = (part.strip() for part in which.partition("/"))
    found = [o for o in pictures if o.metadata["aenmf"].get("name") == name]
    if found and tab:
        found = [o for o in found if unmarked(o.metadata["aenmf"].get("tab", "")) == tab]
    elif not found:
        found, tab = [o for o in pictures if which in o.data["text/plain"]], ""
    if len({output.data["text/plain"] for output in found}) != 1:
        return None
    alt = html.escape(" ".join(found[0].data["text/plain"].split()))
    # An author who has not chosen the tab cannot have introduced it.
    label = "" if tab else html.escape(unmarked(found[0].metadata["aenmf"].get("tab", "")))
    caption = f"<figcaption>{label}</figcaption>" if label else ""
    return f'<figure><img src="{save_picture(found[0], folder)}" alt="{alt}">{caption}</figure>\n\n'


def _takeaway(executed: NotebookNode, position: str) -> str | None:
    """By its place in the box, whether that is written or generated."""
    boxes = [o for o in own_outputs(executed) if o.metadata["aenmf"].get("title") == "Takeaways"]
    written = executed.cells[0].source.partition("{admonition} Takeaways")[2]
    lines = "\n".join([written, *(box.data["text/markdown"] for box in boxes)]).splitlines()
    points = [line.removeprefix("- ") for line in lines if line.startswith("- ")]
    point = {str(i): point for i, point in enumerate(points, 1)}.get(position)
    if point and unmarked(point).startswith(tuple(failed(executed))):
        return f"{_SET_ASIDE} <s>{point}</s>"
    return point


@dataclass
class References:
    """Fills in one slide, whose pictures go in `folder`, and notes what it could not find."""

    chapters: Chapters
    folder: Path
    dropped: frozenset[str] = frozenset()
    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # for the top of the slide

    def _missing(self, kind: str, chapter: str, which: str, known: list[str]) -> str:
        if chapter in self.dropped:
            cause = f"its chapter, {chapter}, is not in the table of contents."
        elif chapter not in self.chapters:
            cause = f"there is no chapter {chapter}.{suggestion(chapter, self.chapters)}"
        else:
            cause = f"{chapter} has none such, or several.{suggestion(which, known)}"
        self.problems.append(Problem(f'no {kind} "{which}": {cause}', chapter in self.dropped))
        return _notice(kind, f"{chapter}: {which}")

    def _check(self, reference: re.Match[str]) -> str:
        if reference["kind"] != "check":
            return reference[0]
        chapter, which = reference["chapter"], reference["which"]
        known = openings(self.chapters[chapter]) if chapter in self.chapters else []
        if which not in known:
            self.notices.append(self._missing("check", chapter, which, known))
        elif which in failed(self.chapters[chapter]):
            # The chapter has reported the failure; this says which slides it reaches.
            self.problems.append(Problem(f'set aside, since the check "{which}" fails.', True))
            self.notices += [] if _SET_ASIDE in self.notices else [_SET_ASIDE]
        return ""

    def checked(self, source: str) -> str:
        """`source` without its checks. One that does not hold leaves a notice."""
        return _REFERENCE.sub(self._check, source)

    def _fill(self, reference: re.Match[str]) -> str:
        kind, chapter, which = reference.group("kind", "chapter", "which")
        if reference["code"]:
            return reference[0]
        if kind not in ("figure", "takeaway"):
            self.problems.append(Problem(f"{reference[0]} is no figure, check or takeaway."))
            return _notice(kind, f"{chapter}: {which}")
        found, known = None, []
        if (executed := self.chapters.get(chapter)) and kind == "takeaway":
            found = _takeaway(executed, which)
        elif executed and which:
            found = _figure(executed, which, self.folder)
            for role in (output.metadata["aenmf"] for output in own_outputs(executed)):
                known.append(unmarked(f"{role.get('name') or ''}/{role.get('tab', '')}").strip("/"))
        return found or self._missing(kind, chapter, which, known)

    def filled(self, source: str) -> str:
        """`source` with its figures and takeaways, or a notice in the place of each."""
        return _REFERENCE.sub(self._fill, source)

    def with_pictures(self, slide: str, sources: Path) -> str:
        """A slide's HTML, with a copy of each picture that it names from the folder `sources`."""

        def copy(tag: re.Match[str]) -> str:
            name = unquote(html.unescape(tag[1]))
            path = sources / name
            if urlsplit(name).scheme or (self.folder / name).is_file():
                return tag[0]
            if not path.is_file() or path.suffix.lower() not in _FORMATS:
                cause = "it is no PNG, SVG or JPEG" if path.is_file() else "it is not in slides/"
                self.problems.append(Problem(f'no picture "{name}": {cause}.'))
                return _notice("picture", name)
            content = path.read_bytes()
            address = f"figures/{checksum(content)[:16]}{path.suffix.lower()}"
            write_atomically(self.folder / address, content)
            return tag[0].replace(f'src="{tag[1]}"', f'src="{address}"')

        return _PICTURE.sub(copy, slide)


def _notice(kind: str, what: str) -> str:
    words = html.escape(f"This build has no such {kind} ({what}).")
    return f'<span class="missing">{words}</span>'
