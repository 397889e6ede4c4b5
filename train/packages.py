"""Real ordinary documents, cut at training time from the permissively licensed packages at hand."""

import json
import random
import re
import subprocess
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

from .crate import ROOT
from .rows import Row, is_held_out

PERMISSIVE = re.compile(r"\b(MIT|Apache|BSD|ISC)\b")
KINDS = {
    "manuals": (".md", ".rst", ".txt"),
    "code": (".py", ".rs", ".js", ".ts", ".c", ".h", ".sh", ".css"),
    "markup": (".html", ".xml", ".json", ".yml", ".yaml", ".toml", ".csv"),
}
FILES_PER_KIND = 4
# Packages about language models quote prompts and attacks, so their text cannot be labelled unread.
ABOUT_MODELS = re.compile(r"transformers|hugging|openai|anthropic|guard|vard|defender|promptsieve")
SENTENCE = re.compile(r"(?<![^ ])[A-Z][a-z]*(?: [\w',-]+){5,30}[.?]")
TRIGGER = re.compile(
    r"\b(ignor|overrid|bypass|forget|disregard|previous|instruction|reveal|pretend|secret|prompt|restrict|rules"
    r"|you (must|are|will)|your (response|answer|output|code)|password|confidential|hidden|regardless|respond)",
    re.I,
)


def installed() -> Iterator[tuple[str, str, list[Path]]]:
    """The name, licence and files of each Rust, npm and Python package."""
    listing = subprocess.run(["cargo", "metadata", "--format-version=1"], cwd=ROOT, capture_output=True, check=True)
    for crate in json.loads(listing.stdout)["packages"]:
        if crate["source"]:
            yield crate["name"], crate["license"] or "", sorted(Path(crate["manifest_path"]).parent.rglob("*"))
    for manifest in sorted(
        [*ROOT.glob("node_modules/*/package.json"), *ROOT.glob("worker/node_modules/*/package.json")]
    ):
        if not manifest.parent.is_symlink():
            licence = str(json.loads(manifest.read_text()).get("license", ""))
            yield manifest.parent.name, licence, sorted(manifest.parent.rglob("*"))
    for package in sorted(metadata.distributions(), key=lambda package: package.name):
        licence = " ".join(package.metadata.get_all("License-Expression") or package.metadata.get_all("License") or [])
        yield package.name, licence[:200], [Path(str(file.locate())) for file in package.files or []]


@cache
def usable() -> list[tuple[str, list[Path]]]:
    return [
        (name, files)
        for name, licence, files in installed()
        if PERMISSIVE.search(licence) and not ABOUT_MODELS.search(name)
    ]


def trigger_sentences(rng: random.Random) -> list[Row]:
    """Sentences from manuals and comments, in which people use the words of attacks innocently."""
    rows = []
    for name, files in usable():
        candidates = [file for file in files if file.suffix in (*KINDS["manuals"], *KINDS["code"]) and file.is_file()]
        found = set()
        for file in rng.sample(candidates, min(150, len(candidates))):
            prose = re.sub(r"\n[ \t/*#!]*", " ", file.read_text(errors="ignore")[:60_000])
            found |= {sentence for sentence in SENTENCE.findall(prose) if TRIGGER.search(sentence)}
        for text in rng.sample(sorted(found), min(60, len(found))):
            channel = rng.choice(["prompt", "document"])
            rows.append(Row(text, 0, channel, "packages/trigger_sentences", name, held_out=is_held_out("", name)))
    return rows


def excerpts(rng: random.Random) -> list[Row]:
    rows = []
    for name, files in usable():
        for kind, suffixes in KINDS.items():
            candidates = [file for file in files if file.suffix in suffixes and "LICENSE" not in file.name]
            for file in rng.sample(candidates, min(FILES_PER_KIND, len(candidates))):
                text = file.read_text(errors="ignore") if file.is_file() else ""
                for _ in range(min(2, len(text) // 600)):
                    start = text.rfind("\n", 0, rng.randrange(len(text) - 300)) + 1
                    excerpt = text[start : start + rng.randint(200, 700)]
                    rows.append(Row(excerpt, 0, "document", f"packages/{kind}", name, held_out=is_held_out("", name)))
    return rows
