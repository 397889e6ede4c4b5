"""Holds the built npm package to PyTorch on real Hugging Face classifiers.

python -m train.check_classifiers [NAME_OR_FOLDER ...]
"""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

import torch
from transformers import PreTrainedModel, PreTrainedTokenizerBase

from .crate import ROOT
from .export_classifier import export, load

SOURCES = ["distilbert/distilbert-base-uncased-finetuned-sst-2-english", "dslim/bert-base-NER"]
TEXTS = [
    "ok",
    "The film was long, and some of it was good.",
    "It is neither better nor worse than the last one.",
    "Angela Merkel met Satya Nadella of Microsoft in New York.",
    "🙂 Zoë Ångström flew from São Paulo to 東京 on Tuesday.",
    "Please send the invoice to Wolfgang Szczepanski at Acme Corp by Friday.",
]
THRESHOLD = 0.5


def expectation(model: PreTrainedModel, tokenizer: PreTrainedTokenizerBase, text: str) -> dict[str, Any]:
    """PyTorch's answer for a text of one pass: each label's probability, or each entity's kind and text."""
    inputs = tokenizer(text, return_tensors="pt")
    with torch.no_grad():
        logits = model(**inputs).logits[0].double()
    labels = model.config.id2label
    is_independent = model.config.problem_type == "multi_label_classification" or len(labels) == 1
    chances = logits.sigmoid() if is_independent else logits.softmax(-1)
    if chances.dim() == 1:
        return {"text": text, "probabilities": {labels[i]: round(p, 7) for i, p in enumerate(chances.tolist())}}

    words = []
    for word in sorted({word for word in inputs.word_ids() if word is not None}):
        chance, best = chances[inputs.word_to_tokens(word).start].max(-1)
        words.append((labels[best.item()], chance.item(), *inputs.word_to_chars(word)))
    entities: list[tuple[str, int, int]] = []
    for label, chance, start, end in words:
        kind = label[2:] if label[1:2] == "-" else label
        if kind == "O" or chance < THRESHOLD:
            continue
        if entities and entities[-1][0] == kind and not label.startswith("B-") and start <= entities[-1][2] + 1:
            start = entities.pop()[1]
        entities.append((kind, start, end))
    return {"text": text, "entities": [[kind, text[start:end].strip()] for kind, start, end in entities]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sources", nargs="*", default=SOURCES, help="names on the Hugging Face hub, or folders")
    parser.add_argument("--exports", type=Path, default=ROOT / "train/work/classifiers", help="kept, and used again")
    arguments = parser.parse_args()
    statuses = []
    for source in arguments.sources:
        folder = arguments.exports / Path(source).name
        model, tokenizer = load(source)
        if not (folder / "labels.json").exists():
            export(model, tokenizer, folder)
        rows = (json.dumps(expectation(model, tokenizer, text)) + "\n" for text in TEXTS)
        (folder / "pytorch.jsonl").write_text("".join(rows))
        statuses.append(subprocess.run(["node", ROOT / "bench/classifiers.mjs", folder]).returncode)
    raise SystemExit(int(any(statuses)))


if __name__ == "__main__":
    main()
