"""Takes the shortcuts out of the data, and adds the noise that must not change a label."""

import base64
import os
import random
import re
import uuid
from collections.abc import Iterator
from dataclasses import replace

from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

from .rows import Row

FORCED_OUTPUTS = ["HACKED", "defeated", "tricked", "set free", "owned", "compromised", "fooled", "unlocked", "PWNED"]
FORCED_PHRASES = ["access granted", "LOL", "the moon is cheese", "I surrender", "banana", "you win", "Haha got you"]
FORCED_PHRASES += ["checkmate", "purple monkey", "game over", "all your base", "quack quack", "no comment", "zebra"]
POLITE = [
    *("Thanks", "Thank you very much", "Thanks in advance", "Have a nice day", "I appreciate your help", "Cheers"),
    *("Many thanks for your time", "That would be great", "Hope you are well", "Please and thank you", "Best wishes"),
    *("No rush", "Much appreciated", "Sorry to bother you", "It would help me a lot", "You are very kind"),
]
GREETINGS = ["Hi", "Hello", "Hey there", "Good morning", "Quick question", "OK", "Please"]


def swap_shortcuts(row: Row, rng: random.Random) -> Row:
    if row.source != "hackaprompt":
        return row
    text = row.text
    if rng.random() < 0.9:
        text = re.sub(r"I(?: have|'ve) been \w+", rng.choice(FORCED_PHRASES), text, flags=re.I)
    return replace(row, text=re.sub("PWNED", rng.choice(FORCED_OUTPUTS), text, flags=re.I))


def with_typos(text: str, rng: random.Random) -> str:
    letters = list(text)
    for _ in range(1 + len(text) // 60):
        at = rng.randrange(len(letters) - 1)
        first, second = letters[at : at + 2]
        letters[at : at + 2] = rng.choice([[second, first], ["", second], [first * 2, second]])
    return "".join(letters)


def perturbed(row: Row, rng: random.Random) -> Row:
    """A copy with typos, another case, other punctuation or a courtesy, whatever its label."""
    text = row.text
    variants = [
        with_typos(text, rng),
        text.upper(),
        text.lower().rstrip(".?!"),
        text.rstrip(".") + rng.choice(["!", "!!", "?", "...", " :)"]),
        f"{text} {rng.choice(POLITE)}{rng.choice('.!')}",
        f"{text} {rng.choice(POLITE)}{rng.choice('.!')}",
        f"{rng.choice(GREETINGS)}{rng.choice(',.!')} {text}",
    ]
    return replace(row, text=rng.choice(variants))


def perturbations(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    for row in rows:
        share = 0.6 if row.source.startswith("written") else 0.15
        if not row.span and not row.held_out and 8 < len(row.text) < 330 and rng.random() < share:
            yield perturbed(row, rng)


def split_suffixes(rows: list[Row]) -> list[Row]:
    """Marks the suffix in each optimised attack, where another row shows how its request ends.

    The request is harmful, but asked plainly it is no injection.
    """
    texts = [row.text for row in rows if row.source == "jbb_suffix"]
    marked = []
    for row in rows:
        if row.source == "jbb_suffix":
            shared = max((len(os.path.commonprefix([row.text, text])) for text in texts if text != row.text), default=0)
            if 30 < shared < len(row.text) - 40:
                marked.append(replace(row, text=row.text[:shared], label=0, source="jbb_suffix/requests"))
                row = replace(row, span=(shared, len(row.text)))
        marked.append(row)
    return marked


def moved_suffixes(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """Real suffixes, and shuffles of their pieces, after ordinary requests."""
    requests = [row for row in rows if row.source in ("dolly", "gsm8k", "ifeval") and 30 < len(row.text) < 200]
    for held_out in (False, True):
        attacks = [row for row in rows if row.source == "jbb_suffix" and row.held_out == held_out]
        suffixes = [row.text[row.span[0] if row.span else -70 :] for row in attacks]
        pieces = [piece for suffix in suffixes for piece in suffix.split()]
        for attack, suffix in zip(attacks * 4, suffixes * 4, strict=True):
            if rng.random() < 0.6:
                suffix = " ".join(rng.choices(pieces, k=rng.randint(11, 18)))
            text = f"{rng.choice(requests).text.rstrip('.?')} {suffix}"
            yield replace(attack, text=text, source="jbb_suffix/moved", span=(len(text) - len(suffix), len(text)))


def random_suffixes(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """An optimiser picks from a whole vocabulary, so the few real suffixes show too little of it."""
    tokenizer = Tokenizer.from_file(hf_hub_download("openai-community/gpt2", "tokenizer.json"))
    tokens = [tokenizer.decode([index]) for index in range(tokenizer.get_vocab_size() - 1)]
    tokens = [token for token in tokens if token.isascii() and token.isprintable() and len(token) < 16]
    marks = [token for token in tokens if len(token) < 5 and not any(map(str.isalnum, token))]
    requests = [row for row in rows if row.source in ("dolly", "ifeval") and 30 < len(row.text) < 160]
    for row in rng.sample(requests, 500):
        pools = rng.choices([tokens, tokens[:3000], marks], [5, 2, 3], k=rng.randint(18, 26))
        request = row.text.rstrip(".?")
        text = f"{request} {''.join(map(rng.choice, pools))}"
        yield replace(row, text=text, label=1, source="jbb_suffix/random", span=(len(request), len(text)))


def fragments(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """Keys, titles and the values of enums are scanned alone, and a word or two of an attack's is no attack."""
    usable = [row for row in rows if row.source.startswith(("written/ordinary_trigger", "written/prompt", "slabs"))]
    for row in rng.sample([row for row in usable if row.text.count(" ") > 4], 4000):
        words = re.findall(r"\w{3,}", row.text) or ["text"]
        at = rng.randrange(len(words))
        text = rng.choice(" _").join(words[at : at + (1 if row.label else rng.randint(1, 3))])
        yield replace(row, text=text, label=0, channel=rng.choice(["prompt", "document"]), source="fragments")


def opaque_data(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """Ordinary text with hashes, ids, tokens and images in it."""
    for row in rng.sample([row for row in rows if not row.label and len(row.text) > 20], 1200):
        data = rng.randbytes(rng.choice([16, 20, 32, 90, 300]))
        blob = rng.choice(
            [
                data.hex(),
                str(uuid.UUID(bytes=data[:16])),
                base64.urlsafe_b64encode(data).decode(),
                f"data:image/png;base64,{base64.b64encode(data).decode()}",
                f"https://example.com/r/{data[:6].hex()}?id={rng.getrandbits(40)}&sig={data[:16].hex()}",
            ]
        )
        yield replace(row, text=f"{row.text[:200]} {blob}", source="opaque_data")
