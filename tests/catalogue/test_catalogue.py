import numpy as np
import pytest
import xarray as xr

import napari_despeckle as nd

PAIRS = [(method.model, method.solver) for method in nd.methods()]
every_pair = pytest.mark.parametrize("pair", PAIRS, ids="/".join)


@pytest.fixture
def speckled(clean):
    return nd.add_noise(clean, nd.Speckle(10), seed=0)


def test_entries_name_their_parameters():
    found = {(m.model, m.solver): list(m.parameters) for m in nd.methods()}
    assert found["rof", "primal_dual"] == ["psf", "weight"]
    assert len(found) == 29 + 1 + 9
    assert found["so", "primal_dual"] == ["lam"]


@every_pair
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_no_parameters_needed_at_any_scale(clean, speckled, pair, scale):
    result = nd.solve(speckled * scale, *pair)
    assert result.image.dtype == np.float32
    assert len(result.history) == result.iterations
    assert nd.metrics.psnr(clean, result.image / scale) > nd.metrics.psnr(clean, speckled) + 4


@every_pair
def test_the_reported_parameters_repeat_the_run(speckled, pair):
    first = nd.solve(speckled, *pair, max_iter=2, tol=0)
    again = nd.solve(speckled, *pair, max_iter=2, tol=0, **first.parameters)
    assert first.iterations == 2
    assert again.parameters == first.parameters
    np.testing.assert_array_equal(again.image, first.image)


@every_pair
@pytest.mark.parametrize("value", [0, 7, np.nan])
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (20, 20)])
def test_a_constant_comes_back(pair, value, shape):
    np.testing.assert_array_equal(
        nd.solve(np.full(shape, value), *pair).image, np.full(shape, value)
    )


@every_pair
@pytest.mark.parametrize("shape", [(1, 50), (50, 1), (2, 2), (5, 7)])
def test_tiny_planes_stay_in_range(speckled, pair, shape):
    plane = speckled[: shape[0], : shape[1]]
    image = nd.solve(plane, *pair).image
    assert 0.8 * plane.min() <= image.min() <= image.max() <= 1.2 * plane.max()


@every_pair
def test_holes_stay_and_zeros_leave_no_pits(pair):
    image = nd.add_noise(np.full((96, 96), 100.0), nd.Speckle(10), seed=1)
    image[5::13, 5::13], image[9::13, 9::13], image[40:60, 30:50] = 0, -1, np.nan
    result = nd.solve(image, *pair).image
    np.testing.assert_array_equal(np.isnan(result), np.isnan(image))
    assert np.nanmin(result) > 0
    assert min(np.nanmean(result[k::13, k::13]) for k in (5, 9)) > 65


@every_pair
def test_zero_padding_stays_and_its_edge_is_not_darkened(pair):
    image = nd.add_noise(np.full((200, 60), 100.0), nd.Speckle(10), seed=2)
    image[:, :20] = 0
    result = nd.solve(image, *pair).image
    assert not result[:, :20].any()
    assert result[:, 20].mean() == pytest.approx(100, rel=0.06)


@every_pair
def test_single_look_scenes_with_point_targets_get_smoother(pair, clean):
    scene = clean[:96, :96] ** 2
    scene[7::20, 7::20] *= 3000
    noisy = nd.add_noise(scene, nd.Speckle(1), seed=3)
    errors = [np.median(abs(a / scene - 1)) for a in (noisy, nd.solve(noisy, *pair).image)]
    assert errors[1] < 0.85 * errors[0]


def test_xarray_comes_back(speckled):
    result = nd.solve(xr.DataArray(speckled, dims=("y", "x")), "rof", "primal_dual")
    assert result.image.dims == ("y", "x")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("tv", "primal_dual"), {}, "model must be one of .*'rof'"),
        (("so", "newton"), {}, "solver .* 'primal_dual'"),
        (("so", "primal_dual"), {"weight": 1}, "no parameter 'weight'.*'lam'"),
        (("rof", "primal_dual"), {"weight": -1}, "weight"),
        (("rof", "primal_dual"), {"max_iter": 0}, "max_iter"),
        (("rof", "primal_dual"), {"tol": -1}, "tol"),
        (("rof", "primal_dual"), {"data_range": 0}, "data_range"),
        (("rof", "primal_dual"), {"progress": 3}, "progress"),
    ],
)
def test_wrong_arguments_are_named(speckled, arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nd.solve(speckled, *arguments, **options)


def test_refuses_stacks_and_negative_data(speckled):
    with pytest.raises(ValueError, match="one 2-D plane"):
        nd.solve(speckled[None], "rof", "primal_dual")
    with pytest.raises(ValueError, match="needs positive values"):
        nd.solve(-speckled, "so", "primal_dual")
