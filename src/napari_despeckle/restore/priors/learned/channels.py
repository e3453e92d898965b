"""What a network for stacks sees besides the plane that it restores.

Its first further channels are alternatives: other estimates of the plane, less the one that it
restores, in deviations of the noise. It may move towards any of them.
"""

from dataclasses import dataclass

from ....numerics.cells import on_whole_blocks
from ...observed import Observed
from .packing import Named, Plane


@dataclass(frozen=True)
class Channels:
    #: One of the `NETWORKS`, and its further channels.
    network: str
    named: Named
    #: The deviation of the plane's own noise, in units of w.
    sigma: Plane

    @classmethod
    def of(cls, network: str, channels: Named, own: Observed) -> "Channels":
        """Blocks and the network's grid have one size, so channels on whole blocks fit it."""
        sigma = 1.0 if own.sigma_map is None else on_whole_blocks(own.sigma_map)
        return cls(network, channels, sigma)
