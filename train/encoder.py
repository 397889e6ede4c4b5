"""A BERT encoder with frozen 4-bit embeddings, and heads for the window and for each token."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .vocabulary import pretrained

WIDTH = 384
HEADS = 12
MAX_TOKENS = 128
EPSILON = 1e-12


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
        states = self.mix_norm(states + self.mix((attention @ value).transpose(1, 2).flatten(2)))
        return self.down_norm(states + self.down(functional.gelu(self.up(states))))


class Encoder(nn.Module):
    def __init__(self, name: str, layers: tuple[int, ...], table: Tensor) -> None:
        super().__init__()
        weights = pretrained(name)
        # The mean moves into the positions, which leaves the four bits to what differs between pieces.
        self.codes, self.scales = quantize_rows(table - table.mean(0), 7, (0.6, 0.7, 0.8, 0.9, 1.0))
        constant = table.mean(0) + weights["embeddings.token_type_embeddings.weight"][0]
        self.positions = weights["embeddings.position_embeddings.weight"][:MAX_TOKENS] + constant
        self.channels = nn.Parameter(torch.randn(2, WIDTH) * 0.004)
        self.norm = nn.LayerNorm(WIDTH, EPSILON)
        self.norm.load_state_dict({part: weights[f"embeddings.LayerNorm.{part}"] for part in ("weight", "bias")})
        self.layers = nn.ModuleList(Layer(weights, f"encoder.layer.{index}") for index in layers)
        # For each token: its vote on the window, that vote's attention, and its own log-odds.
        self.head = nn.Linear(WIDTH, 3)

    def forward(self, ids: Tensor, is_real: Tensor, channels: Tensor) -> tuple[Tensor, Tensor]:
        embedded = self.codes[ids] * self.scales[ids].unsqueeze(2)
        states = self.norm(embedded + self.positions[: ids.shape[1]] + self.channels[channels].unsqueeze(1))
        mask = torch.where(is_real, 0.0, -1e4)
        for layer in self.layers:
            states = layer(states, mask.bfloat16() if torch.is_autocast_enabled("cpu") else mask)
        votes, attention, tokens = self.head(states).float().unbind(2)
        return (votes * (attention + mask).softmax(1)).sum(1), tokens
