"""One small vocabulary for many languages.

The English encoder knows few foreign words, and the multilingual one has 250,000 pieces. So the
commonest pieces of both are kept, and each encoder borrows the pieces that it lacks from the other,
through a linear map fitted on the words that they share.
"""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from tokenizers import Tokenizer, models, pre_tokenizers, processors

from . import crate

ENGLISH = "sentence-transformers/all-MiniLM-L6-v2"
MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
ENGLISH_PIECES = 16_500
FOREIGN_PIECES = 13_000
START = "▁"
# Folding removes control characters, so no text can spell these.
SPECIALS = {"\x01": ("[UNK]", "<unk>"), "\x02": ("[CLS]", "<s>"), "\x03": ("[SEP]", "</s>")}


def pretrained(name: str) -> dict[str, torch.Tensor]:
    return dict(load_file(hf_hub_download(name, "model.safetensors")))


def original_tokenizer(name: str) -> Tokenizer:
    tokenizer = Tokenizer.from_file(hf_hub_download(name, "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.no_truncation()
    return tokenizer


def gpt2_tokens() -> list[str]:
    tokenizer = original_tokenizer("openai-community/gpt2")
    return [tokenizer.decode([index]) for index in range(tokenizer.get_vocab_size() - 1)]


def english_pieces() -> dict[str, int]:
    vocabulary = sorted(original_tokenizer(ENGLISH).get_vocab().items(), key=lambda entry: entry[1])
    return {
        token.removeprefix("##") if token.startswith("##") else START + token: index
        for token, index in vocabulary
        if token.isascii() and not (token.startswith("[") and len(token) > 1)
    }


def multilingual_pieces() -> dict[str, int]:
    """In folded form. Where several fold alike, one that needs no folding wins, then the commonest."""
    vocabulary = sorted(original_tokenizer(MULTILINGUAL).get_vocab().items(), key=lambda entry: entry[1])[4:-1]
    folded = crate.run("fold", rows=({"text": token} for token, _ in vocabulary))
    pieces: dict[str, int] = {}
    for (token, index), piece in zip(vocabulary, folded, strict=True):
        # Out of context, a short Russian or Greek piece looks like disguised Latin.
        piece = token.lower() if piece.replace(START, "").isascii() and ord(token[-1]) > 0x36F else piece
        if piece and " " not in piece and (piece not in pieces or token == piece):
            pieces[piece] = index
    return pieces


def tokenizer_of(scores: dict[str, float]) -> Tokenizer:
    tokenizer = Tokenizer(models.Unigram(list(scores.items()), unk_id=0))
    tokenizer.pre_tokenizer = pre_tokenizers.Sequence([pre_tokenizers.BertPreTokenizer(), pre_tokenizers.Metaspace()])
    tokenizer.post_processor = processors.TemplateProcessing(
        single="cls $A sep", special_tokens=[("cls", 1), ("sep", 2)]
    )
    return tokenizer


def usage(pieces: Sequence[str], texts: Sequence[str]) -> Counter[str]:
    """In how many texts each piece is used, when words are cut into as few pieces as possible."""
    tokenizer = tokenizer_of(dict.fromkeys([*SPECIALS, *pieces], -10.0))
    return Counter(token for encoding in tokenizer.encode_batch(texts) for token in set(encoding.tokens))


def choose(english: dict[str, int], foreign: dict[str, int], texts: Sequence[str]) -> dict[str, float]:
    """Ranks pieces by their use in training and their rank in pretraining, which speaks for unseen text."""
    counts = usage(list(english), [text for text in texts if text.isascii()])
    by_merit = sorted(english, key=lambda piece: -(counts[piece] + 4e4 / english[piece] + 1e9 * (len(piece) <= 2)))
    # Longer first pieces win ties, as they do in the English encoder's own tokenizer.
    scores = {piece: round(-10 + 0.01 * len(piece) * piece.startswith(START), 2) for piece in by_merit[:ENGLISH_PIECES]}

    counts = usage([*scores, *(piece for piece in foreign if piece not in english)], texts)
    in_english = usage([*scores, *foreign], [text for text in texts if text.isascii()])

    def merit(piece: str) -> float:
        letters = piece.removeprefix(START)
        is_chinese = bool(letters) and unicodedata.name(letters[0], "").startswith("CJK")
        if letters.isascii():
            return 1e9 if not letters else (counts[piece] - in_english[piece]) * 0.8 * letters.isalpha()
        return (
            counts[piece] * (3 if is_chinese or len(letters) == 1 else 1)
            + (2e5 if is_chinese else 2e4) / foreign[piece]
        )

    added = sorted((piece for piece in foreign if piece not in english), key=lambda piece: -merit(piece))
    return dict.fromkeys(SPECIALS, 0.0) | scores | dict.fromkeys(added[:FOREIGN_PIECES], -10.5)


def borrowed(wanted: torch.Tensor, source: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
    """Carries embeddings across, given shared words: half by ridge regression, half by nearest neighbours."""
    wanted, source = (torch.nn.functional.normalize(rows - source.mean(0)) for rows in (wanted, source))
    centred = target - target.mean(0)
    ridge = torch.linalg.solve(source.T @ source + torch.eye(source.shape[1]), source.T @ centred)
    similarity, nearest = (wanted @ source.T).topk(6)
    neighbours = ((similarity * 20).softmax(1).unsqueeze(2) * centred[nearest]).sum(1)
    blend = torch.nn.functional.normalize(wanted @ ridge) + torch.nn.functional.normalize(neighbours)
    return target.mean(0) + torch.nn.functional.normalize(blend) * centred.norm(dim=1).median() * 0.9


def build(texts: Sequence[str]) -> tuple[Tokenizer, dict[str, torch.Tensor]]:
    """The tokenizer, and its embedding table for each of the two encoders."""
    pieces = {ENGLISH: english_pieces(), MULTILINGUAL: multilingual_pieces()}
    scores = choose(pieces[ENGLISH], pieces[MULTILINGUAL], texts)
    shared = [
        piece for piece in pieces[ENGLISH] if piece in pieces[MULTILINGUAL] and len(piece) > 3 and piece[0] == START
    ]
    originals = {name: pretrained(name)["embeddings.word_embeddings.weight"] for name in pieces}
    tables = {}
    for index, (name, other) in enumerate([(ENGLISH, MULTILINGUAL), (MULTILINGUAL, ENGLISH)]):
        vocabulary = original_tokenizer(name).get_vocab()
        own = pieces[name] | {special: vocabulary[tokens[index]] for special, tokens in SPECIALS.items()}
        missing = [piece for piece in scores if piece not in own]
        rows = borrowed(
            originals[other][[pieces[other][piece] for piece in missing]],
            originals[other][[pieces[other][piece] for piece in shared]],
            originals[name][[own[piece] for piece in shared]],
        )
        lent = dict(zip(missing, rows, strict=True))
        tables[name] = torch.stack([lent[piece] if piece in lent else originals[name][own[piece]] for piece in scores])
    return tokenizer_of(scores), tables
