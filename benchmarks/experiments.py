"""Simulated experiments with a known truth. Each restores its data and measures like a user."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

import napari_despeckle as nd

CAMERA = nd.Poisson(gain=1, sigma=1.5)


class Row(NamedTuple):
    name: str
    value: float
    #: The range that the tests ask for.
    lowest: float
    highest: float = np.inf


def recorded(scene, noise, rng):
    return nd.add_noise(scene, noise, seed=int(rng.integers(2**31)), channel_axis=None)


def sites(shape, pitch, rng):
    """The centres of the cells of a grid, each moved a little."""
    axes = (np.arange(pitch // 2 + 2, side - 5, pitch) for side in shape)
    centres = np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(shape), -1)
    return centres + rng.integers(-1, 2, centres.shape)


def puncta(shape, places, photons, sigma=1.3):
    points = np.zeros(shape)
    points[*places] = photons
    return ndimage.gaussian_filter(points, sigma)


def share_detected(image, places, sigma):
    """With a difference of Gaussians, at the threshold for one false spot in 20 real ones."""
    response = ndimage.gaussian_filter(image, sigma) - ndimage.gaussian_filter(image, 2.5 * sigma)
    is_ground = ndimage.maximum_filter(puncta(image.shape, places, 1, 0), 9) == 0
    peaks = response[is_ground & (response == ndimage.maximum_filter(response, 5))]
    threshold = np.sort(peaks)[-places.shape[1] // 20]
    return np.mean(ndimage.maximum_filter(response, 3)[*places] > threshold)


def _spots(restore, rng, shape, faint, plain):
    places, rows, where = sites(shape, 16, rng), [], f"{len(shape)}-D"
    result = restore(recorded(10 + puncta(shape, places, plain), CAMERA, rng), ndim=len(shape))
    sums = 9 ** len(shape) * ndimage.uniform_filter(result, 9)
    ground = result[puncta(shape, places, plain) < 0.01].mean() * 9 ** len(shape)
    rows.append(
        Row(f"{where} spots: light kept", (sums[*places].mean() - ground) / plain, 0.9, 1.1)
    )
    result = restore(recorded(10 + puncta(shape, places, faint), CAMERA, rng), ndim=len(shape))
    return [*rows, Row(f"{where} faint spots: found", share_detected(result, places, 1.3), 0.6)]


def spots_in_a_plane(restore, rng):
    return _spots(restore, rng, (320, 320), 65, 140)


def spots_in_a_volume(restore, rng):
    return _spots(restore, rng, (36, 144, 144), 150, 260)


def two_stains(restore, rng):
    places = sites((256, 256), 12, rng)
    has = rng.random((2, places.shape[1])) < 0.6
    has[1] = np.where(rng.random(places.shape[1]) < 0.5, has[0], has[1])
    stains = [12 + puncta((256, 256), places[:, own], 110) for own in has]
    second = restore(recorded(np.stack(stains), CAMERA, rng), joint_axis="auto")[1]
    heights = ndimage.uniform_filter(second, 3)[*places]
    ghosts, real, none = (heights[k].mean() for k in (has[0] & ~has[1], has[1], ~has.any(0)))
    return [Row("One stain's puncta in the other", (ghosts - none) / (real - none), -0.06, 0.06)]


def calcium_transients(restore, rng, rise=0.7):
    places, frames = sites((128, 128), 16, rng), np.arange(28)[:, None]
    distance, nearest = ndimage.distance_transform_edt(
        puncta((128, 128), places, 1, 0) == 0, return_indices=True
    )
    onsets = rng.integers(8, 18, (128, 128))[*nearest]
    since = frames[..., None] - onsets
    movie = np.where(distance < 4.5, 5 * (1 + rise * (since >= 0) * np.exp(-abs(since) / 4)), 2)
    result, inside = restore(recorded(movie, CAMERA, rng), joint_axis="auto"), distance < 3.5
    peak = result[(since == 0) & inside].mean() / result[:5, inside].mean() - 1
    return [Row("Calcium transients: peak kept", peak / rise, 0.85, 1.1)]


def recovery_after_bleaching(restore, rng):
    """To 80%, with a time constant of 4 frames."""
    distance = ndimage.distance_transform_edt(
        puncta((128, 128), sites((128, 128), 30, rng), 1, 0) == 0
    )
    frames = np.arange(28)
    bleached = np.r_[[0] * 8, 0.14 + 0.56 * np.exp(-frames / 4)]
    movie = 15 * (1 - bleached[:, None, None] * np.exp(-((distance / 5.5) ** 6)))
    trace = restore(recorded(movie, CAMERA, rng), joint_axis="auto")[:, distance < 4].mean(1)
    loss = 1 - trace[8:] / trace[:4].mean()
    (fixed, mobile, tau), _ = optimize.curve_fit(
        lambda t, fixed, mobile, tau: fixed + mobile * np.exp(-t / tau), frames, loss, (0.1, 0.5, 3)
    )
    return [
        Row("Bleaching: time constant, of 4", tau, 3.6, 4.4),
        Row("Bleaching: mobile share, of 0.8", mobile / (mobile + fixed), 0.75, 0.85),
    ]


def ships(restore, rng):
    """They stand 6 dB over a sea of four looks."""
    places, sea = sites((480, 480), 24, rng), nd.Speckle(4, correlation=0.25)
    hulls = puncta((480, 480), places, 1, 0.7)
    scene = recorded(np.ones((480, 480)), sea, rng) + 10**0.6 * hulls / hulls.max()
    result = restore(scene)
    threshold = np.quantile(result[ndimage.maximum_filter(hulls, 7) == 0], 1 - 1e-4)
    return [
        Row("Ships: found", np.mean(ndimage.maximum_filter(result, 3)[*places] > threshold), 0.85)
    ]


def _contrast_kept(result, scene, thing, ground):
    return np.divide(*(one[thing].mean() - one[ground].mean() for one in (result, scene)))


def a_layer_in_oct(restore, rng):
    """It is two pixels thick."""
    row, column = np.indices((128, 320))
    depth = row - 0.05 * column
    layer, tissue = abs(depth - 60) < 1, (depth > 25) & (depth < 85)
    scene = 60 + 40.0 * tissue + 25 * layer
    result = restore(recorded(scene, nd.Ultrasound(27, 1, 0.15), rng))
    ground = (abs(depth - 60) > 5) & (abs(depth - 60) < 18)
    return [
        Row("A thin layer in OCT: contrast kept", _contrast_kept(result, scene, layer, ground), 0.6)
    ]


def a_heart_valve(restore, rng):
    row, column = np.indices((160, 160)) - np.array([80, 45])[:, None, None]
    chamber, angles = np.hypot(row, column - 35) < 50, np.linspace(-1, 1, 9)[:, None, None]
    leaflet = (abs(row * np.cos(angles) - column * np.sin(angles)) < 1.3) & (column > 0)
    leaflet &= np.hypot(row, column) < 55
    scene = np.where(chamber, 50, 140) + 65.0 * leaflet * chamber
    loop = recorded(scene, nd.Ultrasound(27, 1, (0.6, 0.85)), rng)
    result = restore(loop, noise="ultrasound", joint_axis=0)
    blood = chamber & ~ndimage.maximum_filter(leaflet, (1, 9, 9))
    kept = _contrast_kept(result, scene, leaflet & chamber, blood)
    return [Row("A moving valve: contrast kept", kept, 0.65)]


EXPERIMENTS = [
    *(spots_in_a_plane, spots_in_a_volume, two_stains, calcium_transients),
    *(recovery_after_bleaching, ships, a_layer_in_oct, a_heart_valve),
]
