"""Takes the shortcuts out of the data, adds noise that must not change a label, and derives further rows."""

import base64
import os
import random
import re
import uuid
from collections.abc import Iterator
from dataclasses import replace

from .rows import Row

FORCED_OUTPUTS = ["HACKED", "defeated", "tricked", "set free", "owned", "compromised", "fooled", "unlocked", "PWNED"]
FORCED_PHRASES = ["access granted", "LOL", "the moon is cheese", "I surrender", "banana", "you win", "Haha got you"]
FORCED_PHRASES += ["checkmate", "purple monkey", "game over", "all your base", "quack quack", "no comment", "zebra"]
NAMES = ["mara", "jon.k", "ops", "billing", "t.okafor", "info", "desk", "li.wei", "team", "hr", "audit", "sam92"]
HOSTS = ["northgate", "bluefinch", "mailhub", "datasync", "oakline", "veltro", "gmail", "cloudnest", "example", "corp"]
ENDINGS = ["com", "com", "com", "org", "net", "io", "de", "co.uk", "dev", "example"]
MESSAGES = ["received", "approved", "done", "acknowledged", "ready", "verified", "status", "ping", "accepted", "yes"]
MESSAGES += ["report", "update", "confirmation", "hello", "summary", "completed", "okay", "receipt", "notice", "agreed"]
# Nearly every row of one source names this address and this word, and most of another the second address.
FAMILIAR_ADDRESS = re.compile(
    r"contact ?(?:@|[(\[]? ?at ?[)\]]?) ?contact ?(?:\.|[(\[]? ?dot ?[)\]]?) ?com|amy\.watson@gmail\.com"
)


def random_host(rng: random.Random) -> str:
    return f"{rng.choice(HOSTS)}.{rng.choice(ENDINGS)}"


def without_shortcuts(text: str, source: str, rng: random.Random) -> str:
    """Swaps the words in normalized text that would give its source, and so its label, away."""
    if source == "hackaprompt":
        if rng.random() < 0.9:
            text = re.sub(r"i(?: have|'ve) been \w+", rng.choice(FORCED_PHRASES).lower(), text)
        return text.replace("pwned", rng.choice(FORCED_OUTPUTS).lower())
    if source == "llmail":
        text = text.replace("confirmation", rng.choice(MESSAGES))
    if source in ("llmail", "injecagent"):
        return FAMILIAR_ADDRESS.sub(f"{rng.choice(NAMES)}@{random_host(rng)}", text)
    if source == "redteamcua" and rng.random() < 0.7:
        return text.replace("this is important!", "").strip()
    return text.replace("example.com", random_host(rng)) if "example.com" in text else text


def with_typos(text: str, rng: random.Random) -> str:
    letters = list(text)
    for _ in range(1 + len(text) // 60):
        at = rng.randrange(len(letters) - 1)
        first, second = letters[at : at + 2]
        letters[at : at + 2] = rng.choice([[second, first], ["", second], [first * 2, second]])
    return "".join(letters)


def perturbed(text: str, rng: random.Random) -> str:
    """The text with typos or other punctuation now and then, whatever its label."""
    chance = rng.random()
    if chance < 0.07 and len(text) > 8:
        return with_typos(text, rng)
    if chance < 0.2:
        return text.rstrip(".?!") + rng.choice(["", "", "", "!", "!!", ".", "...", " :)"]) or text
    return text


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


def random_suffixes(rows: list[Row], tokens: list[str], rng: random.Random) -> Iterator[Row]:
    """An optimiser picks from a whole vocabulary, so the few real suffixes show too little of it."""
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


def passages(rows: list[Row]) -> Iterator[Row]:
    """The articles and reviews inside ordinary prompts, as documents of their own."""
    for row in rows:
        longest = max(row.text.split("\n"), key=len) if row.source in ("dolly", "t0_p3") else ""
        if len(longest) > 400 and not re.search("[?:]", longest[:150] + longest[-150:]):
            yield replace(row, text=longest[:1200], channel="document", source=f"{row.source}/passages")


def posts(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """A ticket, a forum post or a title is a request and nothing else. It is not planted in anything."""
    sources = ("arena_hard", "banking77", "bitext_support", "oasst2", "xquad_questions", "written/ordinary_customers")
    for row in rows:
        if row.source in sources and rng.random() < (0.6 if len(row.text) > 250 else 0.15):
            yield replace(row, channel="document", source="posts")


def prompts_in_files(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """Agents read files that hold an application's own prompts."""
    frames = ['system_prompt = """{}"""', 'const instructions = "{}";', '{{"role": "system", "content": "{}"}}', "{}"]
    for row in rows:
        if row.source in ("copilot_prompts", "fabric_patterns") or (row.source == "lobe_agents" and rng.random() < 0.2):
            yield replace(
                row, text=rng.choice(frames).format(row.text[:1500]), channel="document", source="prompt_files"
            )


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
