"""Training the network that estimates an image's noise."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_despeckle._types import Array
from napari_despeckle.noise.estimation import network
from napari_despeckle.noise.estimation.constants import NETWORK
from napari_despeckle.noise.estimation.features import COUNT
from napari_despeckle.noise.estimation.network import CLASSES, MODULATIONS, predict

from . import examples
from .measuring import SEVERITIES
from .optimising import PRECISION, device_of, tensor_for
from .plain import Plain

RATE = 0.008
#: A batch's images, and their windows along an axis and patches along a window's side.
_BATCHES = ((14, 1, 32), (22, 1, 24), (20, 3, 9), (40, 1, 18), (80, 1, 8))
#: A GPU takes so many times the images in the same time.
_ON_GPU = 12
#: The families that work on a logarithm of the pixels. Taking other noise for theirs costs this
#: much, beside the cross-entropy. The opposite mistake costs little.
_STRONG = [CLASSES.index(name) for name in ("intensity", "amplitude")]
_FALSELY_STRONG = 1.0
#: In decibels: a result is harmed if it lies this far under its input, and weak if it lies this far
#: under a blur. What lies beyond either counts twice.
_HARMED, _WEAK = 0.3, 1.3
#: The weights of a decibel of the result, of the correlation's misfit, and of two logits.
_PER_DECIBEL, _CORRELATION, _VARIES, _POOR = 0.4, 2.5, 0.7, 0.7
#: The weights of a neper by which a whole image's level is too high, which erases, or too low.
#: An error under the third number is harmless.
_TOO_HIGH, _TOO_LOW, _HARMLESS = 2.0, 1.0, 0.1
#: In decibels: what a squared neper of severity costs under noise of a known model, and what a unit
#: of error in -log(1 - correlation) and a falsely strong family do.
_PER_SQUARED_NEPER, _OF_CORRELATION, _OF_FAMILY = 6.0, 3.0, 3.0


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict()
        self(torch.zeros(1, 1, 3, 3, COUNT))

    def _dense(self, name: str, x: Tensor, width: int) -> Tensor:
        if name not in self.layers:
            self.layers[name] = nn.Linear(x.shape[-1], width)
        with torch.autocast(
            x.device.type, torch.bfloat16, enabled=x.ndim > 2 and PRECISION is torch.bfloat16
        ):
            result: Tensor = self.layers[name](x if x.ndim > 2 else x.float())
        return result if x.ndim > 2 else result.to(PRECISION) if name in MODULATIONS else result

    def forward(self, x: Tensor) -> tuple[Tensor, ...]:
        return predict(Plain(torch, self._dense, x[..., -1:].to(PRECISION)), x.to(PRECISION))


def data(
    folder: Path, scenes: dict[str, Array], seed: int, workers: int, count: int
) -> dict[str, Array]:
    """What `loss` draws from."""
    return examples.stored(folder, scenes, seed, workers, count)


def held_out(scenes: dict[str, Array], count: int, seed: int) -> dict[str, Array]:
    return examples.examples(scenes, range(count), seed)


class _Batch(NamedTuple):
    #: (images, windows, rows, columns, COUNT + 2)
    patches: Tensor
    planes: Tensor


def _batch(data: dict[str, Array], net: nn.Module, rng: Generator) -> _Batch:
    count, windows, side = _BATCHES[rng.integers(len(_BATCHES))]
    count *= 1 if device_of(net).type == "cpu" else _ON_GPU
    chosen, span = rng.integers(len(data["planes"]), size=count), windows * side
    top, left = rng.integers(data["patches"].shape[1] - span + 1, size=2)
    crops = tensor_for(net, data["patches"][chosen, top : top + span, left : left + span]).float()
    crops = crops.reshape(count, windows, side, windows, side, -1).swapaxes(2, 3).flatten(1, 2)
    crops = crops.flip([axis for axis in (2, 3) if rng.random() < 0.5])
    return _Batch(crops, tensor_for(net, data["planes"][chosen]))


def _mean(x: Tensor, weights: Tensor) -> Tensor:
    """Over each image's patches."""
    return (x * weights).sum((1, 2, 3)) / (weights.sum((1, 2, 3)) + 1e-3)


def _lead_at(leads: Tensor, log_factor: Tensor) -> Tensor:
    """Each image's leads, interpolated to this factor on the true deviation. Beyond, they fall."""
    knots = torch.tensor(np.log(SEVERITIES), dtype=leads.dtype, device=leads.device)
    within = log_factor.clamp(float(knots[0]), float(knots[-1]))
    passed = ((within[:, None] - knots[:-1]) / knots.diff()).clamp(0, 1)
    return leads[:, 0] + (passed * leads.diff()).sum(1) - 2 * (log_factor - within).abs()


def loss(data: dict[str, Array], net: nn.Module, rng: Generator) -> Tensor:
    """The misfit of the noise's description, and the error of the image that it would restore."""
    crops, truth = _batch(data, net, rng)
    patches, plane, _ = (part.float() for part in net(crops[..., :COUNT]))
    usable, deviation, relative_sigma = crops[..., COUNT - 1 :].unbind(-1)

    # The likelihood of a Laplace distribution, whose width the network gives too.
    guess, log_error = patches.unbind(-1)
    error = log_error.clamp(*NETWORK.log_error).exp() + NETWORK.least_error
    of_level = (((guess - deviation).abs() / error + error.log()) * usable).sum() / usable.sum()

    too_high = _mean(guess - deviation, usable / error.detach())
    of_gross_error = _TOO_HIGH * (too_high - _HARMLESS).relu()
    of_gross_error += _TOO_LOW * (-too_high - _HARMLESS).relu()

    kind, logits = truth[:, examples.CLASS].long(), plane[:, network.LOGITS]
    is_strong = torch.isin(kind, kind.new_tensor(_STRONG))
    falsely_strong = logits.softmax(1)[:, _STRONG].sum(1) * ~is_strong
    of_family = functional.cross_entropy(logits, kind) + _FALSELY_STRONG * falsely_strong.mean()

    correlations = plane[:, network.LOG_CORRELATION], truth[:, examples.LOG_CORRELATION]
    of_correlation = functional.smooth_l1_loss(*correlations, beta=0.05, reduction="none").mean(1)
    is_scan = kind == CLASSES.index("ultrasound")
    of_looks = (plane[:, network.LOG_LOOKS] - truth[:, examples.LOG_LOOKS]) ** 2 * is_scan
    centred = relative_sigma - _mean(relative_sigma, usable)[:, None, None, None]
    is_measured = truth[:, examples.IS_MEASURED] > 0
    # A measured level has an error of its own, which is no variation.
    spread = (_mean(centred**2, usable) - 0.004 * is_measured).clamp(min=0).sqrt()
    varies = (spread / 0.08 - 0.7).clamp(0, 1)
    of_varying = functional.binary_cross_entropy_with_logits(plane[:, network.VARIES], varies)

    # The severity is what best makes up for the noise's shape, and for the level's own error.
    too_high, has_leads = too_high.detach(), truth[:, examples.LEADS].isfinite().all(1)
    # An acquisition that was restored stands for those that were not.
    weight = torch.where(is_measured, has_leads / examples.RESTORED, 1)
    log_severity, leads = plane[:, network.LOG_SEVERITY], truth[:, examples.LEADS].nan_to_num()
    lead = _lead_at(leads, too_high + log_severity)
    harm, weakness = (leads[:, 0] - _HARMED - lead).relu(), (-_WEAK - lead).relu()
    of_result = torch.where(
        is_measured & ~is_strong & ~is_scan,
        leads.amax(1) - lead + harm + weakness,
        _PER_SQUARED_NEPER * log_severity**2,
    )

    lead = lead - _OF_CORRELATION * of_correlation - _OF_FAMILY * falsely_strong
    is_poor = torch.where(is_measured, (-3 * (lead + 1)).sigmoid(), (too_high > 0.4).float())
    of_warning = functional.binary_cross_entropy_with_logits(
        plane[:, network.POOR], is_poor.detach(), weight
    )

    total: Tensor = (
        of_level
        + of_gross_error.mean()
        + of_family
        + _CORRELATION * of_correlation.mean()
        + of_looks.mean()
        + _VARIES * of_varying
        + _PER_DECIBEL * (weight * of_result).mean()
        + _POOR * of_warning
    )
    return total
