import dask.array as da
import numpy as np
import pytest
import xarray as xr
from helpers import FRINGES, phase_error, two_images
from scipy import ndimage

import napari_despeckle as nd


def interferogram(coherence=0.6, phase=FRINGES):
    first, second = two_images(coherence, phase)
    return first * second.conj()


@pytest.mark.parametrize(("coherence", "quality"), [(0.35, "fast"), (0.9, "best")])
def test_dense_fringes_get_under_half_a_boxcars_error(coherence, quality):
    noisy = interferogram(coherence)
    peer = min(phase_error(ndimage.uniform_filter(noisy, side)) for side in (3, 5, 7))
    result, phase = (nd.denoise_phase(one, quality=quality) for one in (noisy, np.angle(noisy)))
    assert (result.dtype, phase.dtype) == ("c8", "f4")
    assert phase_error(result) < 0.4 * peer
    assert phase_error(phase) < 0.6 * peer
    np.testing.assert_allclose(abs(result), abs(noisy), 1e-5)


def test_a_step_stays_sharp_and_a_clean_phase_stays_as_it_is(rng):
    step = FRINGES + 2 * (np.indices(FRINGES.shape)[1] > 40)
    assert phase_error(nd.denoise_phase(interferogram(0.9, step)), step) < 0.13
    hills = 60 * ndimage.gaussian_filter(rng.normal(size=FRINGES.shape), 6)
    assert phase_error(nd.denoise_phase(np.exp(1j * hills)), hills) < 0.03


def test_no_fringes_are_made_up_from_noise():
    noise = interferogram(0)
    assert phase_error(nd.denoise_phase(noise), np.angle(noise)) < 0.1


def test_holes_padding_and_scale():
    noisy = interferogram()
    noisy[:9], noisy[30, 30], noisy[40, 40], noisy[50, 50] = 0, np.nan, -5, np.inf
    masked = np.ma.MaskedArray(noisy, np.indices(noisy.shape)[1] > 70)
    result = nd.denoise_phase(masked, nodata=-5)
    kept = masked.mask | (noisy == 0) | (noisy == -5) | ~np.isfinite(noisy)
    np.testing.assert_array_equal(result.data[kept], noisy[kept])
    np.testing.assert_array_equal(result.mask, masked.mask)
    assert phase_error(result.data[~kept], FRINGES[~kept]) < 0.15
    tiny = nd.denoise_phase(np.where(kept, 0, noisy) * np.float32(1e-15))
    assert phase_error(tiny[~kept], np.angle(result.data[~kept])) < 0.01


def test_a_phase_stays_in_its_own_turn():
    phase = np.angle(interferogram()) % (2 * np.pi)
    phase[:, :6] = 0
    result = nd.denoise_phase(phase)
    assert 0 <= result.min() < 6 < result.max() <= np.float32(2 * np.pi)
    assert not result[:, :6].any()
    assert phase_error(result[:, 6:], FRINGES[:, 6:]) < 0.2
    np.testing.assert_array_equal(nd.denoise_phase(phase, strength=0), phase)
    with pytest.raises(ValueError, match="convert it to radians"):
        nd.denoise_phase(np.degrees(phase))


def test_lazy_labelled_stacks_and_datasets():
    planes = np.stack([interferogram()[:40, :48], interferogram(0.8)[:40, :48].conj()], -1)
    lazy = xr.DataArray(da.from_array(planes, 20), dims=("y", "x", "time"))
    result = nd.denoise_phase(xr.Dataset({"ifg": lazy, "power": abs(lazy)}))
    assert result["ifg"].chunks
    np.testing.assert_array_equal(result["ifg"][..., 1], nd.denoise_phase(planes[..., 1]))
    np.testing.assert_array_equal(result["power"], abs(planes))
