"""Writes a Hugging Face sequence or token classifier as the three files that promptsieve loads.

python -m train.export_classifier NAME_OR_FOLDER OUT
"""

import argparse
import io
import json
import warnings
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from transformers import (
    AutoConfig,
    AutoModelForSequenceClassification,
    AutoModelForTokenClassification,
    AutoTokenizer,
    PreTrainedModel,
    PreTrainedTokenizerBase,
)

OPSET = 17
INPUTS = ("input_ids", "attention_mask", "token_type_ids")
# PASS_TOKENS and MAX_MODEL_BYTES in src/classifier/network.rs.
PASS_TOKENS = 256
MAX_MODEL_BYTES = 1 << 30
KINDS = {
    "ForSequenceClassification": AutoModelForSequenceClassification,
    "ForTokenClassification": AutoModelForTokenClassification,
}


class UnsupportedModel(Exception):
    pass


class Logits(nn.Module):
    """Takes by position, as the tracer passes them, the inputs that a classifier takes by name."""

    def __init__(self, model: PreTrainedModel, names: list[str]) -> None:
        super().__init__()
        self.model = model
        self.names = names

    def forward(self, *inputs: Tensor) -> Tensor:
        return self.model(**dict(zip(self.names, inputs, strict=True))).logits


def load(source: str) -> tuple[PreTrainedModel, PreTrainedTokenizerBase]:
    architectures = AutoConfig.from_pretrained(source, trust_remote_code=False).architectures or []
    kinds = [kind for suffix, kind in KINDS.items() if any(name.endswith(suffix) for name in architectures)]
    if not kinds:
        raise UnsupportedModel(f"it is not a sequence or token classifier: its architectures are {architectures}")
    model = kinds[0].from_pretrained(source, attn_implementation="eager", dtype=torch.float32, trust_remote_code=False)
    return model.eval(), AutoTokenizer.from_pretrained(source, trust_remote_code=False)


def trace(model: PreTrainedModel, tokenizer: PreTrainedTokenizerBase) -> onnx.ModelProto:
    sample = tokenizer("A sentence to trace the model with.", return_tensors="pt")
    names = [name for name in INPUTS if name in sample]
    traceable = Logits(model, names).eval()
    try:
        with torch.no_grad():
            traceable(*(sample[name][:, 1:2].repeat(1, PASS_TOKENS) for name in names))
    except (IndexError, RuntimeError) as cause:
        raise UnsupportedModel(f"it cannot read {PASS_TOKENS} tokens at once: {cause}") from cause
    written = io.BytesIO()
    with torch.no_grad(), warnings.catch_warnings():
        # The tracer warns of every check on a shape.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            traceable,
            tuple(sample[name] for name in names),
            written,
            input_names=names,
            output_names=["logits"],
            dynamic_axes={name: {1: "tokens"} for name in names},
            opset_version=OPSET,
            dynamo=False,
        )
    return onnx.load_from_string(written.getvalue())


def shorten_names(graph: onnx.GraphProto) -> None:
    """The tracer names each value by its path in the model, which is most of the bytes of a small one."""
    names = {"": ""} | {value.name: value.name for value in (*graph.input, *graph.output)}

    def short(name: str) -> str:
        return names.setdefault(name, f"v{len(names)}")

    if any(attribute.HasField("g") for node in graph.node for attribute in node.attribute):
        return  # A subgraph refers to the values around it by name.
    del graph.value_info[:]
    for weights in graph.initializer:
        weights.name = short(weights.name)
    for node in graph.node:
        node.ClearField("name")
        node.input[:] = map(short, list(node.input))
        node.output[:] = map(short, list(node.output))


def export(model: PreTrainedModel, tokenizer: PreTrainedTokenizerBase, out: Path) -> None:
    size = 4 * model.num_parameters()
    if size > MAX_MODEL_BYTES:
        raise UnsupportedModel(f"its weights take {size:,} bytes, and the limit is {MAX_MODEL_BYTES:,}")
    if not tokenizer.is_fast:
        raise UnsupportedModel("its tokenizer cannot be written as a tokenizer.json")
    traced = trace(model, tokenizer)
    shorten_names(traced.graph)
    labels: dict[str, object] = {"labels": [name for _, name in sorted(model.config.id2label.items())]}
    if model.config.problem_type == "multi_label_classification":
        labels["multiLabel"] = True
    out.mkdir(parents=True, exist_ok=True)
    onnx.save(traced, out / "model.onnx")
    tokenizer.backend_tokenizer.save(str(out / "tokenizer.json"), pretty=False)
    (out / "labels.json").write_text(json.dumps(labels) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", help="a name on the Hugging Face hub, or a folder written by save_pretrained")
    parser.add_argument("out", type=Path, help="the folder for model.onnx, tokenizer.json and labels.json")
    arguments = parser.parse_args()
    try:
        export(*load(arguments.source), arguments.out)
    except (UnsupportedModel, OSError) as cause:
        raise SystemExit(f"cannot export {arguments.source}: {cause}") from cause


if __name__ == "__main__":
    main()
