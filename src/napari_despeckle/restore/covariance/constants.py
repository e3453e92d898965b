"""The numbers of MuLoG that `benchmarks/tune_covariance.py` fits."""

from dataclasses import dataclass

from ..priors.tv.directional_tv import Constants as Steering


@dataclass(frozen=True)
class Constants:
    #: ADMM's penalty parameter, per look, and the power of the looks on it.
    beta: float
    beta_power: float
    #: The noise that the prior is told of, over 1 / sqrt(looks * beta): in the channel of the
    #: power, and in those of the shape.
    power_noise: float
    shape_noise: float
    #: In pixels: the blur of the start at one look, and that over which mean powers are restored.
    start_sigma: float
    mean_sigma: float
    iterations: int
    #: With these, the prior is directional TV, with one steering for all of the shape.
    steering: Steering | None = None


FITTED = {
    "fast": Constants(
        beta=10.8,
        beta_power=-0.67,
        power_noise=0.71,
        shape_noise=0.93,
        start_sigma=0.8,
        mean_sigma=6.5,
        iterations=5,
        steering=Steering(
            weight=(2.46, 0.22),
            pilot_sigma=(0.66, -0.6),
            tensor_sigma=(1.23, 0.35),
            floor=(0.67, 0.22),
            edge=(0.7, -0.55),
            along=(0.5, 0.4),
        ),
    ),
    "best": Constants(
        beta=2.44,
        beta_power=-0.49,
        power_noise=1.05,
        shape_noise=1.22,
        start_sigma=0.72,
        mean_sigma=8.6,
        iterations=6,
    ),
}
