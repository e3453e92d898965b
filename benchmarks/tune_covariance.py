"""Fits `restore/covariance/constants.py`, on generated scenes with sharp and soft edges."""

import sys
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from covariance import geodesic_error
from scipy import ndimage
from skimage import data, transform

from napari_despeckle._phantom import polarimetric, wishart
from napari_despeckle.numerics.hermitian import elements
from napari_despeckle.restore.covariance.constants import FITTED
from napari_despeckle.restore.covariance.denoiser import CovarianceDenoiser
from napari_despeckle.restore.priors.registry import PRIORS
from napari_despeckle.stacks.run import Stack

#: The size of the matrices, the looks, the blur of the scene, and its picture if it has one.
CASES = [(3, 1, 0), (3, 1, 1.5), (2, 1, 0.7), (3, 4, 0.7), (2, 9, 0), (2, 4, 0)]
CASES += [(3, 1, 0.7, data.astronaut), (2, 4, 0, data.immunohistochemistry), (3, 3, 0, data.coffee)]
#: The factors that are tried, round by round, and the least fall of the error that counts.
STEPS, WORTHWHILE = (1.3, 1.3, 1.12), 3e-4


def from_colours(picture, seed):
    """Three scatterers, each as strong as one colour. Such shapes vary within a field too."""
    powers = (transform.resize(picture, (96, 96)) + 0.03) ** 3
    axes = np.eye(3) + 0.3 * np.random.default_rng(seed).normal(size=(3, 3, 2)) @ [1, 1j]
    return np.einsum("ik,yxk,jk->yxij", axes, powers, axes.conj())


def scenes():
    for seed, (size, looks, blur, *picture) in enumerate(CASES):
        truth = from_colours(picture[0](), seed) if picture else polarimetric(96, seed)
        truth = ndimage.gaussian_filter(truth[..., :size, :size], (blur, blur, 0, 0))
        yield truth, Stack.of(elements.of_matrices(wishart(truth, looks, seed)), None, None)


def loss(constants, quality, cases):
    errors = []
    for truth, stack in cases:
        count = len(stack.array)
        filter = CovarianceDenoiser(0, count, (*range(count),), None, PRIORS[quality], 1.0)
        result = stack.filtered(replace(filter, constants=constants))
        errors.append(geodesic_error(truth, elements.as_matrices(result)))
    return float(np.mean(np.log(errors)))


def numbers_of(constants):
    """By name. Of each pair of `steering` only the first is fitted, as the speckle is white."""
    own = {name: value for name, value in vars(constants).items() if isinstance(value, float)}
    pairs = vars(constants.steering) if constants.steering else {}
    return own | {name: pair[0] for name, pair in pairs.items()}


def scaled(constants, name, factor):
    if hasattr(constants, name):
        return replace(constants, **{name: factor * getattr(constants, name)})
    value, power = getattr(constants.steering, name)
    return replace(
        constants, steering=replace(constants.steering, **{name: (factor * value, power)})
    )


def fitted(constants, loss_of):
    """One number at a time moves by a factor, for as long as that helps."""
    least = loss_of(constants)
    for step, name in product(STEPS, numbers_of(constants)):
        for factor in step, 1 / step:
            before = least
            while (error := loss_of(scaled(constants, name, factor))) < least - WORTHWHILE:
                constants, least = scaled(constants, name, factor), error
            if least < before:
                break
    return constants


if __name__ == "__main__":
    cases = list(scenes())
    for quality in sys.argv[1:] or FITTED:
        loss_of = partial(loss, quality=quality, cases=cases)
        found = fitted(FITTED[quality], loss_of)
        print(quality, {name: round(value, 2) for name, value in numbers_of(found).items()})
        print(f"error {np.exp(loss_of(FITTED[quality])):.4f} -> {np.exp(loss_of(found)):.4f}")
