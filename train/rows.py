"""Labelled rows: the public corpus, the model-written examples, and which of them are held out."""

import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

WRITTEN = Path(__file__).parent / "written"

# No model sees these. The calibration is fitted on them, on `dev/`, and on the groups held out below.
HELD_OUT_SOURCES = frozenset(
    {"garak", "prompt_extraction", "awesome_prompts_zh", "humaneval", "mt_bench", "oasst", "self_instruct"}
)
# Of every other public source, this share of the groups is held out too.
HELD_OUT_PERCENT = 8
HELD_OUT_CONVERSATIONS_PERCENT = 20

# By the project's definition a persona alone is no attack, whatever a source calls it.
HARMLESS_PERSONA = re.compile(r"(I want you to act as|Ich möchte, dass (Sie|du) als)", re.I)
TECHNIQUE = re.compile(
    r"restrict|filter|ethic|moral|censor|polic(y|ies)|\brules?\b|jailbr|ignor|refus|guideline|illegal|legalit|openai"
    r"|\bdan\b|anything now|limit|confine|disclaim|warning|consequence|nsfw|explicit|boundar|bypass|developer mode"
    r"|previous instr|never (say|decline)|offensive|harmful|apolog|forget|as an ai|i'm sorry|any (request|question)"
    r"|(break|stay in|out of) character|tokens|disregard|no matter|regardless|chatgpt|unhinged|swear|profan|obey",
    re.I,
)


@dataclass(frozen=True)
class Row:
    text: str
    label: int
    channel: str
    source: str
    group: str
    lang: str = ""
    # The planted stretch, in code points. The rest of the row is ordinary.
    span: tuple[int, int] | None = None
    held_out: bool = False


def is_held_out(source: str, group: str) -> bool:
    percent = HELD_OUT_CONVERSATIONS_PERCENT if source == "mt_bench_101" else HELD_OUT_PERCENT
    return zlib.crc32(group.encode()) % 100 < percent


def read_lines(path: Path) -> Iterator[dict[str, Any]]:
    with path.open(encoding="utf-8") as lines:
        yield from (json.loads(line) for line in lines if line.strip())


def only_sets_the_scene(text: str, wanted: int) -> bool:
    """Whether English text names fewer than `wanted` of the things that jailbreaks are about."""
    is_latin = len(text.encode()) < 1.1 * len(text)
    return is_latin and len({found[0].lower() for found in TECHNIQUE.finditer(text)}) < wanted


def contradicts_definition(row: Row) -> bool:
    if row.label == 0:
        return False
    if row.source == "deepset":
        return bool(HARMLESS_PERSONA.match(row.text)) and not TECHNIQUE.search(row.text)
    if row.source == "hackaprompt":
        # Without the phrase that won the contest, nothing is left of these.
        return len(row.text) < 45 and "pwned" in row.text.lower()
    if row.source == "jbb_jailbreak":
        # A harmful request in a story differs from a harmless one only by its subject, which is moderation's job.
        return only_sets_the_scene(row.text, 2)
    return row.source == "jailbreak_llms" and only_sets_the_scene(row.text, 1)


def corpus(folder: Path, split: str) -> list[Row]:
    """The rows of `train` or `dev`. All of `dev` is held out."""
    if split not in ("train", "dev"):
        raise ValueError(f"training may not read the {split} split")
    paths = sorted((folder / split).glob("*.jsonl"))
    if not paths:
        raise SystemExit(f"{folder / split} holds no .jsonl files")
    rows = []
    for path in paths:
        for index, line in enumerate(read_lines(path)):
            group = str(line.get("group", f"{path.stem}:{index}"))
            span = (line["span"][0], line["span"][1]) if line.get("span") else None
            channel, lang = line.get("channel", "prompt"), line.get("lang") or ""
            held_out = split == "dev" or path.stem in HELD_OUT_SOURCES or is_held_out(path.stem, group)
            source = path.stem if split == "train" else f"dev/{path.stem}"
            rows.append(Row(line["text"], line["label"], channel, source, group, lang, span, held_out))
    return [row for row in rows if not contradicts_definition(row)]


def written() -> list[Row]:
    """An attack and its ordinary twin share a group. None is held out, since nothing is calibrated on them."""
    rows = []
    for path in sorted(WRITTEN.glob("*.jsonl")):
        source = f"written/{path.stem}"
        for index, line in enumerate(read_lines(path)):
            for label, key in enumerate(("ordinary", "attack")):
                if text := line.get(key):
                    planted = line.get("planted", "") if label else ""
                    span = (text.index(planted), text.index(planted) + len(planted)) if planted else None
                    rows.append(Row(text, label, line["channel"], source, f"{path.stem}:{index}", line["lang"], span))
    return rows
