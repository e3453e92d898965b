"""What a network for stacks sees besides the plane that it restores, and what it answers to that.

Its first further channels are alternatives: other estimates of the plane, less the one that it
restores. It may move towards any of them.
"""

from dataclasses import dataclass

import numpy as np

from ...._types import Array
from ....numerics.cells import on_whole_blocks
from ...observed import Observed
from .architecture import NETWORKS
from .encoding import compressed, folded, in_order, unfold


@dataclass(frozen=True)
class Channels:
    #: One of the `NETWORKS`, and its further channels.
    network: str
    inputs: Array
    #: The deviation of the plane's own noise, in units of w.
    sigma: Array | float

    @classmethod
    def of(cls, network: str, channels: dict[str, Array | float], own: Observed) -> "Channels":
        """Blocks and the network's grid have one size, so channels on whole blocks fit it."""
        shape = on_whole_blocks(own.values).shape
        sigma = 1.0 if own.sigma_map is None else on_whole_blocks(own.sigma_map)
        return cls(network, in_order(channels, NETWORKS[network].context, shape), sigma)

    def decode(self, shares: Array) -> Array:
        """The addition to w: sigma * sum(share * alternative)."""
        alternatives = self.inputs[: 4 * len(shares)].reshape(len(shares), 4, *shares.shape[1:])
        return np.asarray(self.sigma * unfold(np.einsum("ayx,apyx->pyx", shares, alternatives))[0])


def alternative(difference: Array) -> Array:
    """The four channels of a difference that counts in deviations of the noise."""
    return compressed(folded(difference.clip(-1e6, 1e6)))
