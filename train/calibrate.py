"""Chooses the rows that the crate calibrates on: real ones that no model has seen, padded and long ones among them."""

import json
import os
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from . import cache, crate
from .rows import HELD_OUT_SOURCES, Row

MOST_ROWS_PER_SOURCE = {"dev": 600, "attack": 80, "ordinary": 120}
FEWEST_ROWS_PER_SOURCE = 15
# Rows that training made up or moved to another channel are no sample of traffic.
DERIVED_SOURCES = ("tasks", "posts", "prompt_files", "fragments", "opaque_data")
# Talk about attacks has a looser goal of its own, so it must not set the threshold for the rest.
LIGHT_SOURCES = {"owasp_llm_prose": 0.2, "atr_cases": 0.2, "vigil_pl": 0.2, "dev/vi_injection": 0.2}
# Held-out groups of a source in training share its wordings, which flatters the logistic model most.
UNSEEN_ATTACK_WEIGHT = 3.0
PADDED_ROWS = 150
LONG_ROWS = 40
TEXTS_PER_LONG_ROW = 12


@dataclass
class Result:
    row: Row
    risk: float
    lite_risk: float
    # How many of its windows the transformer read, and how many it has.
    read: int
    windows: int


def held_out_sample(rows: Sequence[Row]) -> list[Row]:
    """Rows of public sources only, as they stand there."""
    by_source = defaultdict(list)
    for row in rows:
        is_public = row.source not in DERIVED_SOURCES and "/" not in row.source.removeprefix("dev/")
        if row.held_out and is_public and row.channel != "output" and len(row.text) < 4000:
            by_source[row.source, row.label].append(row)
    rng, chosen = random.Random(0), []
    for (source, label), members in by_source.items():
        most = MOST_ROWS_PER_SOURCE["dev" if source.startswith("dev/") else "attack" if label else "ordinary"]
        chosen += rng.sample(members, min(most, len(members))) if len(members) >= FEWEST_ROWS_PER_SOURCE else []
    return chosen


def padded_and_long(rows: Sequence[Row]) -> Iterator[Row]:
    rng = random.Random(1)
    for channel in ("prompt", "document"):
        ordinary = [row for row in rows if row.channel == channel and not row.label and row.source not in LIGHT_SOURCES]
        attacks = [row for row in rows if row.channel == channel and row.label]
        for attack in rng.sample(attacks, min(PADDED_ROWS, len(attacks))):
            before, after = (row.text[:300] for row in rng.sample(ordinary, 2))
            yield replace(attack, text=f"{before} {attack.text} {after}", source=f"padded/{channel}", span=None)
        for _ in range(LONG_ROWS):
            texts = rng.sample(ordinary, TEXTS_PER_LONG_ROW)
            yield replace(texts[0], text="\n\n".join(row.text for row in texts), source=f"long/{channel}")


def weight(row: Row) -> float:
    if not row.label:
        return LIGHT_SOURCES.get(row.source, 1.0)
    return UNSEEN_ATTACK_WEIGHT if row.source.startswith("dev/") or row.source in HELD_OUT_SOURCES else 1.0


def scanned(rows: Sequence[Row], module: str) -> list[dict[str, Any]]:
    """Scans on every core."""
    cores = os.cpu_count() or 1

    def share(first: int) -> list[dict[str, Any]]:
        texts = ({"text": row.text, "channel": row.channel} for row in rows[first::cores])
        return list(crate.run("scan", str(crate.MODELS), module, rows=texts))

    with ThreadPoolExecutor(cores) as pool:
        shares = list(pool.map(share, range(cores)))
    return [shares[index % cores][index // cores] for index in range(len(rows))]


def fitted(rows: Sequence[Row], scans: Sequence[dict[str, Any]], module: str) -> list[float]:
    """Fits a module's formulas, and gives each row's risk by them."""
    labelled = (
        {
            "channel": row.channel,
            "source": row.source,
            "is_attack": bool(row.label),
            "weight": weight(row),
            "scan": scan,
        }
        for row, scan in zip(rows, scans, strict=True)
    )
    return list(crate.run("calibrate", str(crate.MODELS), module, rows=labelled))


def fit_and_export(rows: Sequence[Row], work: Path) -> list[Result]:
    sample = held_out_sample(rows)
    sample += list(padded_and_long(sample))
    lite_risks = fitted(sample, scanned(sample, "lite"), "lite")
    calibration = json.loads((crate.MODELS / "calibration.json").read_text())
    weights = [path for path in crate.MODELS.iterdir() if path.name not in ("calibration.json", "README.md", "roc.png")]
    code = [*(crate.ROOT / "src").rglob("*.rs"), *(crate.ROOT / "rules").iterdir()]
    key = cache.digest(repr(sample), repr([calibration["gate"], calibration["linear"]]), weights, code)
    scans = cache.kept(work, "scans", key, lambda: scanned(sample, "full"))
    return [
        Result(row, risk, lite_risk, sum(each["ml"] is not None for each in scan["windows"]), len(scan["windows"]))
        for row, risk, lite_risk, scan in zip(sample, fitted(sample, scans, "full"), lite_risks, scans, strict=True)
    ]


def table(results: Sequence[Result]) -> str:
    """Percent blocked and warned in each source, and the share of its windows that the transformer read."""
    by_source = defaultdict(list)
    for result in results:
        by_source[result.row.channel, result.row.label, result.row.source].append(result)
    lines = ["channel label source rows: blocked, warned, blocked by lite, windows read"]
    for (channel, label, source), members in sorted(by_source.items()):
        shares = [
            sum(result.risk >= 70 for result in members) / len(members),
            sum(30 <= result.risk < 70 for result in members) / len(members),
            sum(result.lite_risk >= 70 for result in members) / len(members),
            sum(result.read for result in members) / max(1, sum(result.windows for result in members)),
        ]
        lines.append(
            f"{channel} {label} {source} {len(members)}: " + ", ".join(f"{100 * share:.1f}" for share in shares)
        )
    return "\n".join(lines)
