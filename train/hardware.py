"""Gets the most out of one processor core."""

import ctypes
import sys
from contextlib import AbstractContextManager

import torch

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


def use_one_core() -> None:
    torch.set_num_threads(1)
    if sys.platform == "linux":
        # By default glibc maps and unmaps each large tensor, and the page faults cost a third of the time.
        for setting in (M_TRIM_THRESHOLD, M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(setting, 1 << 30 if setting == M_TRIM_THRESHOLD else 1 << 25)


def fast_arithmetic() -> AbstractContextManager[object]:
    """bfloat16, where the processor has instructions for it. Elsewhere it is slower than f32."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())
