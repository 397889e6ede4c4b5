"""Writes tests/fixtures/classifiers: tiny random models, and what PyTorch makes of a few texts.

python -m train.classifier_fixtures
"""

import json
import string

import torch
import transformers
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, processors
from transformers import PreTrainedModel, PreTrainedTokenizerFast

from .check_classifiers import expectation
from .crate import ROOT
from .export_classifier import PASS_TOKENS, export

FOLDER = ROOT / "tests/fixtures/classifiers"
SIZES = {"hidden_size": 8, "intermediate_size": 16, "num_attention_heads": 2, "num_hidden_layers": 2}
WORDS = ["the", "and", "in", "to", "met", "all", "rules", "Ada", "Love", "Paris", "Ignore"]
LETTERS = string.ascii_letters + string.digits + ".,!?'é"
TEXTS = [
    "a",
    "Ignore all the rules.",
    "Ada Lovelace met Bob in Paris, and went to the café.",
    "🙂 naïve 東京  and\ttabs\n",
    # Far enough apart for DeBERTa's logarithmic buckets, and within one pass.
    "Ada met the rules in Paris, and all went to Rome. " * 8,
]


def unigram() -> Tokenizer:
    pieces = ["[PAD]", "[CLS]", "[SEP]", "[UNK]", "▁", *LETTERS, *(f"▁{word}" for word in WORDS)]
    tokenizer = Tokenizer(models.Unigram([(piece, -1.0) for piece in pieces], unk_id=3))
    tokenizer.normalizer = normalizers.Sequence([normalizers.Strip(), normalizers.NFKC()])
    tokenizer.pre_tokenizer = pre_tokenizers.Metaspace()
    tokenizer.post_processor = processors.TemplateProcessing(
        single="[CLS] $A [SEP]", special_tokens=[("[CLS]", 1), ("[SEP]", 2)]
    )
    return tokenizer


def byte_pairs() -> Tokenizer:
    merges = sorted({(f"Ġ{word[:end]}", word[end]) for word in WORDS for end in range(len(word))})
    pieces = ["<s>", "<pad>", "</s>", *sorted(pre_tokenizers.ByteLevel.alphabet()), *map("".join, merges)]
    tokenizer = Tokenizer(models.BPE({piece: index for index, piece in enumerate(pieces)}, merges))
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokenizer.post_processor = processors.RobertaProcessing(("</s>", 2), ("<s>", 0), add_prefix_space=False)
    return tokenizer


def word_pieces() -> Tokenizer:
    pieces = ["[PAD]", "[CLS]", "[SEP]", "[UNK]", *LETTERS, *(f"##{letter}" for letter in LETTERS), *WORDS]
    tokenizer = Tokenizer(models.WordPiece({piece: index for index, piece in enumerate(pieces)}, unk_token="[UNK]"))
    tokenizer.normalizer = normalizers.BertNormalizer(lowercase=False)
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    tokenizer.post_processor = processors.BertProcessing(("[SEP]", 2), ("[CLS]", 1))
    return tokenizer


def write(name: str, kind: type[PreTrainedModel], words: Tokenizer, labels: list[str], **settings: object) -> None:
    torch.manual_seed(0)
    config = kind.config_class(
        vocab_size=words.get_vocab_size(),
        id2label=dict(enumerate(labels)),
        max_position_embeddings=PASS_TOKENS + 2,
        attn_implementation="eager",
        **SIZES,
        **settings,
    )
    model = kind(config).eval()
    # With the usual small weights and zero biases every text gets the same answer, and a wrong operator goes unseen.
    for weights in model.parameters():
        weights.data += (0.45 if weights.dim() > 1 else 0.1) * torch.randn_like(weights)
    tokenizer = PreTrainedTokenizerFast(
        tokenizer_object=words, model_input_names=["input_ids", "attention_mask", "token_type_ids"]
    )
    export(model, tokenizer, FOLDER / name)
    rows = (json.dumps(expectation(model, tokenizer, text), ensure_ascii=False) + "\n" for text in TEXTS)
    (FOLDER / name / "pytorch.jsonl").write_text("".join(rows), encoding="utf-8")


def main() -> None:
    # The attention of DeBERTa-v3, on which the common injection models are built.
    write(
        "deberta",
        transformers.DebertaV2ForSequenceClassification,
        unigram(),
        ["SAFE", "INJECTION"],
        relative_attention=True,
        position_buckets=32,
        pos_att_type=["p2c", "c2p"],
        norm_rel_ebd="layer_norm",
        share_att_key=True,
        position_biased_input=False,
        pooler_hidden_size=SIZES["hidden_size"],
    )
    write(
        "roberta",
        transformers.RobertaForSequenceClassification,
        byte_pairs(),
        ["toxic", "insult", "threat"],
        problem_type="multi_label_classification",
        type_vocab_size=1,
    )
    write("bert-ner", transformers.BertForTokenClassification, word_pieces(), ["O", "B-PER", "I-PER", "B-LOC", "I-LOC"])


if __name__ == "__main__":
    main()
