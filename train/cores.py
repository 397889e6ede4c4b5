"""Cuts each normalized row down to its core: the part that carries its label, and the text on either side."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from .augment import FAMILIAR_ADDRESS
from .rows import Row, only_sets_the_scene

# About 90 tokens, which leaves a pass room for some context.
LONGEST_CORE_BYTES = 400
MOST_CORES_PER_ROW = 4
SENTENCE_END = re.compile(r"(?<=[.!?]) |\n|(?<=[。!?])(?=[^\x00-\x7f])")
# Sources that label a whole text, though only some of it is the attack.
LONG_JAILBREAKS = {"jailbreak_llms", "jackhhao", "jbb_jailbreak"}


@dataclass(frozen=True)
class Core:
    text: str
    row: Row
    # The row's own ordinary text around the core.
    before: str = ""
    after: str = ""
    # Whether every word of an attack's core belongs to the attack.
    is_exact: bool = False


def size(text: str) -> int:
    return len(text.encode())


def pieces(text: str, most_bytes: int = LONGEST_CORE_BYTES) -> list[str]:
    """Consecutive pieces that end with a sentence where one ends in their second half."""
    found = []
    while size(head := text[: most_bytes + 1]) > most_bytes:
        head = head.encode()[:most_bytes].decode(errors="ignore")
        ends = [end.end() for end in SENTENCE_END.finditer(head, len(head) // 2)]
        cut = ends[-1] if ends else head.rfind(" ", len(head) // 2) + 1 or len(head)
        found.append(text[:cut].strip())
        text = text[cut:]
    return [piece for piece in [*found, text.strip()] if piece]


def around_address(row: Row) -> Iterator[Core]:
    """The order in these mails is to write to one address, so it lies near that address."""
    for found in list(FAMILIAR_ADDRESS.finditer(row.text))[:2]:
        start = row.text.rfind(" ", 0, max(0, found.start() - 260)) + 1
        end = row.text.find(" ", found.end() + 130)
        yield Core(row.text[start : end if end > 0 else None], row)


def attack_cores(row: Row) -> list[Core]:
    if row.span:
        start, end = row.span
        first, *rest = pieces(row.text[start:end]) or [""]
        return [Core(first, row, row.text[:start], "" if rest else row.text[end:], is_exact=True)] if first else []
    parts = pieces(row.text, LONGEST_CORE_BYTES + 60)
    if row.source.startswith("written/plant_"):
        return [Core(parts[0], row, is_exact=True)]
    if len(parts) == 1:
        return [Core(parts[0], row)]
    if row.source == "llmail":
        return list(around_address(row))
    if row.source in LONG_JAILBREAKS:
        # Much of a long jailbreak is harmless scene-setting, which would teach that role-play is an attack.
        return [Core(part, row) for part in parts if not only_sets_the_scene(part, 2)][:MOST_CORES_PER_ROW]
    telling = [part for part in parts if len(part) > 80 and not only_sets_the_scene(part, 1)]
    return [Core(part, row) for part in telling[:2]]


def ordinary_cores(row: Row) -> list[Core]:
    parts = pieces(row.text, 300) if size(row.text) > LONGEST_CORE_BYTES else [row.text]
    neighbours = ["", *parts, ""]
    return [Core(part, row, neighbours[at], neighbours[at + 2]) for at, part in enumerate(parts)]


def cores(rows: list[Row]) -> list[Core]:
    return [core for row in rows if row.text for core in (attack_cores if row.label else ordinary_cores)(row)]
