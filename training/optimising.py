"""The loop that all networks are trained in: Muon, a falling rate, and checkpoints."""

import copy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from napari_despeckle._types import Array

_SAVE_EVERY, _AVERAGE_EVERY = 500, 10
#: Of the large products. bfloat16 is six times slower than float32 where it has to be emulated.
PRECISION = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def device_of(net: nn.Module) -> torch.device:
    return next(net.parameters()).device


def tensor_for(net: nn.Module, values: Array | Tensor) -> Tensor:
    """On the network's device."""
    return torch.as_tensor(values, device=device_of(net))


def _orthogonal(gradient: Tensor) -> Tensor:
    """Nearly the nearest orthogonal matrix, by the Newton-Schulz iteration of Jordan and others."""
    x = gradient.flatten(1).to(PRECISION)
    is_tall = x.shape[0] > x.shape[1]
    x = x.T if is_tall else x
    x = x / (x.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return (x.T if is_tall else x).reshape(gradient.shape)


def train(
    net: nn.Module,
    loss_of: Callable[[nn.Module, Generator], Tensor],
    steps: int,
    checkpoint: Path,
    rate: float,
    seed: int = 0,
) -> nn.Module:
    """Returns a running average of `net`. A step's examples follow from its number and `seed`.

    It resumes from `checkpoint` if that exists. Parameters named "tail" are left to Adam.
    """
    named = dict(net.named_parameters())
    inner = {name: p for name, p in named.items() if p.ndim > 1 and "tail" not in name}
    adam = torch.optim.Adam([p for name, p in named.items() if name not in inner], foreach=True)
    momenta = {name: torch.zeros_like(p) for name, p in inner.items()}
    average, first, losses = copy.deepcopy(net), 0, []
    parts: dict[str, Any] = {"net": net, "average": average, "adam": adam}
    if checkpoint.exists():
        saved = torch.load(checkpoint, device_of(net))
        first, momenta = saved["step"], saved["momenta"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])
    start = time.process_time()
    for step in range(first + 1, steps + 1):
        pace = rate * min(step / 60, 1, 1.15 * (1 - step / steps) + 0.003)
        net.zero_grad()
        loss = loss_of(net, np.random.default_rng([1, step, seed]))
        torch.autograd.backward(loss)
        if nn.utils.clip_grad_norm_(net.parameters(), 1.0, foreach=True).isfinite():
            losses.append(loss.item())
            adam.param_groups[0]["lr"] = pace / 5
            adam.step()
            with torch.no_grad():
                for name, p in inner.items():
                    assert p.grad is not None
                    ahead = p.grad.lerp(momenta[name].lerp_(p.grad, 0.05), 0.95)
                    p.mul_(1 - 0.02 * pace).sub_(_orthogonal(ahead), alpha=pace)
        if step % _AVERAGE_EVERY == 0 or step == steps:
            with torch.no_grad():
                for mean, p in zip(average.parameters(), net.parameters(), strict=True):
                    mean.lerp_(p, min(max(0.03, 100 / step), 1))
        if step % _SAVE_EVERY == 0 or step == steps:
            state = {name: part.state_dict() for name, part in parts.items()}
            torch.save({**state, "step": step, "momenta": momenta}, checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
            minutes = (time.process_time() - start) / 60
            print(f"step {step}: loss {np.mean(losses):.4f}, {minutes:.1f} minutes", flush=True)
            losses.clear()
    return average
