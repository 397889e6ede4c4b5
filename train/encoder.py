"""A BERT encoder with 4-bit embeddings, whose heads give each token's evidence of an attack."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .toxicity import TOXICITY_LABELS
from .vocabulary import pretrained

WIDTH = 384
HEADS = 12
MAX_TOKENS = 128
EPSILON = 1e-12
# A text's score is its worst mean over this many tokens, as in src/neural/mod.rs.
STRETCH_TOKENS = 8
# After these numbers of layers, a head may end the pass early for a text that is plainly ordinary.
EXITS = (1, 2)
DROPOUT = 0.1
# Drawing a fresh mask each time would cost a sixth of a step, so dropout cuts its masks from this one.
DROPOUT_MASK = (torch.rand(1 << 21, generator=torch.Generator().manual_seed(0)) > DROPOUT) / (1 - DROPOUT)


def dropped(values: Tensor) -> Tensor:
    if not values.requires_grad:
        return values
    start = int(torch.randint(len(DROPOUT_MASK) - values.numel(), ()))
    return values * DROPOUT_MASK[start : start + values.numel()].view_as(values)


def quantize_rows(weights: Tensor, levels: int, clips: tuple[float, ...] = (1.0,)) -> tuple[Tensor, Tensor]:
    """Integers within `levels` of zero and a scale for each row, clipped where that loses least."""
    scales = torch.stack([weights.abs().amax(1).clamp_min(1e-8) * clip / levels for clip in clips])
    errors = [
        ((weights / s[:, None]).round().clamp(-levels, levels) * s[:, None] - weights).norm(dim=1) for s in scales
    ]
    scale = scales.gather(0, torch.stack(errors).argmin(0, keepdim=True))[0]
    return (weights / scale[:, None]).round().clamp(-levels, levels).to(torch.int8), scale


class Layer(nn.Module):
    def __init__(self, weights: dict[str, Tensor], prefix: str) -> None:
        super().__init__()

        def loaded(module: nn.Module, *names: str) -> nn.Module:
            parts = {
                part: torch.cat([weights[f"{prefix}.{name}.{part}"] for name in names]) for part in ("weight", "bias")
            }
            module.load_state_dict(parts)
            return module

        self.qkv = loaded(
            nn.Linear(WIDTH, 3 * WIDTH), *(f"attention.self.{part}" for part in ("query", "key", "value"))
        )
        self.mix = loaded(nn.Linear(WIDTH, WIDTH), "attention.output.dense")
        self.mix_norm = loaded(nn.LayerNorm(WIDTH, EPSILON), "attention.output.LayerNorm")
        self.up = loaded(nn.Linear(WIDTH, 4 * WIDTH), "intermediate.dense")
        self.down = loaded(nn.Linear(4 * WIDTH, WIDTH), "output.dense")
        self.down_norm = loaded(nn.LayerNorm(WIDTH, EPSILON), "output.LayerNorm")

    def forward(self, states: Tensor, mask: Tensor) -> Tensor:
        query, key, value = self.qkv(states).unflatten(2, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
        attention = (query @ key.transpose(2, 3) * (WIDTH // HEADS) ** -0.5 + mask[:, None, None]).softmax(3)
        states = self.mix_norm(states + dropped(self.mix((attention @ value).transpose(1, 2).flatten(2))))
        return self.down_norm(states + dropped(self.down(functional.gelu(self.up(states)))))


class Encoder(nn.Module):
    def __init__(self, name: str, layers: tuple[int, ...], table: Tensor) -> None:
        super().__init__()
        weights = pretrained(name)
        # The mean moves into the positions, which leaves the four bits to what differs between pieces.
        _, self.scales = quantize_rows(table - table.mean(0), 7, (0.6, 0.7, 0.8, 0.9, 1.0))
        self.table = nn.Embedding.from_pretrained(table - table.mean(0), freeze=False, sparse=True)
        constant = table.mean(0) + weights["embeddings.token_type_embeddings.weight"][0]
        self.positions = weights["embeddings.position_embeddings.weight"][:MAX_TOKENS] + constant
        self.channels = nn.Parameter(torch.randn(2, WIDTH) * 0.004)
        self.norm = nn.LayerNorm(WIDTH, EPSILON)
        self.norm.load_state_dict({part: weights[f"embeddings.LayerNorm.{part}"] for part in ("weight", "bias")})
        self.layers = nn.ModuleList(Layer(weights, f"encoder.layer.{index}") for index in layers)
        self.depths = (*EXITS, len(layers))
        self.heads = nn.ModuleList(nn.Linear(WIDTH, 1) for _ in self.depths)
        self.toxicity = nn.ModuleList(nn.Linear(WIDTH, size) for size in (*[1] * len(EXITS), len(TOXICITY_LABELS)))
        for head in (*self.heads, *self.toxicity):
            nn.init.constant_(head.bias, -2.0)
        # Maps the mean of the last states to a sentence embedding. See `meaning.py`.
        self.projection = nn.Linear(WIDTH, WIDTH)

    def codes(self, rows: Tensor, scales: Tensor) -> Tensor:
        return (rows / scales.unsqueeze(-1)).round().clamp(-7, 7)

    def stages(self, ids: Tensor, is_seen: Tensor, channels: Tensor) -> list[Tensor]:
        """The states at each depth that has a head."""
        rows, scales = self.table(ids), self.scales[ids]
        # The model learns with the rounding that ships, and the gradient passes as if there were none.
        embedded = rows + (self.codes(rows, scales) * scales.unsqueeze(2) - rows).detach()
        states = dropped(self.norm(embedded + self.positions[: ids.shape[1]] + self.channels[channels].unsqueeze(1)))
        mask = torch.where(is_seen, 0.0, -1e4)
        found = []
        for depth, layer in enumerate(self.layers, 1):
            states = layer(states, mask.bfloat16() if torch.is_autocast_enabled("cpu") else mask)
            if depth in self.depths:
                found.append(states)
        return found

    def forward(self, ids: Tensor, is_seen: Tensor, channels: Tensor) -> tuple[list[Tensor], Tensor]:
        """Each attack head's log-odds for each token, and the last layer's states."""
        stages = self.stages(ids, is_seen, channels)
        return [evidence[..., 0] for evidence in evidence_of(self.heads, stages)], stages[-1]


def evidence_of(heads: nn.ModuleList, stages: list[Tensor]) -> list[Tensor]:
    """Each head's outputs for each token, in full precision."""
    with torch.autocast("cpu", enabled=False):
        return [head(states.float()) for head, states in zip(heads, stages, strict=True)]


def worst_stretch(evidence: Tensor, is_judged: Tensor) -> Tensor:
    """Each row's worst mean over consecutive judged tokens. A row with too few has the mean of those that it has."""
    padding = (0, STRETCH_TOKENS)
    sums = functional.pad(evidence * is_judged, padding).unfold(1, STRETCH_TOKENS, 1).sum(2)
    counts = functional.pad(is_judged.float(), padding).unfold(1, STRETCH_TOKENS, 1).sum(2)
    fullest = counts.amax(1, keepdim=True)
    return (sums / fullest.clamp_min(1)).masked_fill(counts < fullest, -1e4).amax(1)
