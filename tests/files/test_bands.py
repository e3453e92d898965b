"""Products whose bands are not all noisy pictures."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from helpers import read_raster, write_raster
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._phantom import polarimetric, wishart
from napari_despeckle.files.reading import read
from napari_despeckle.numerics.hermitian import elements


@pytest.fixture
def through(despeckle):
    def run(*options, code=0, **bands):
        names = list(bands)
        write_raster(
            "in.tif", np.float32([*bands.values()]), lambda f: setattr(f, "descriptions", names)
        )
        said = despeckle("denoise", "in.tif", "out.tif", "--overwrite", *options, code=code).err
        if code:
            return said
        result = read_raster("out.tif").reshape(-1, *bands[names[0]].shape)
        return dict(zip(read("out.tif").header.channels, result, strict=True)), said

    return run


@pytest.mark.parametrize(
    ("names", "output"),
    [
        (("i_VV", "q_VV"), "Amplitude_VV"),
        (("HH real", "HH imag"), "Amplitude_HH"),
        ("ab", "Amplitude_a"),
    ],
)
def test_a_complex_pair_is_one_band(through, clean, power, rng, names, output):
    parts = np.float32(clean[:80, :112] * rng.normal(size=(2, 80, 112)))
    result, said = through(**dict(zip(names, parts, strict=True)), VH=power)
    assert (list(result), "one complex band" in said) == ([output, "VH"], True)
    np.testing.assert_allclose(result[output], nd.denoise(parts[0] + 1j * parts[1]), rtol=1e-3)


def test_a_named_domain_is_not_that_of_a_complex_pair(through, clean, power, rng):
    i, q = np.float32(clean[:80, :112] * rng.normal(size=(2, 80, 112)))
    result, _ = through("--noise", "intensity", i_VV=i, q_VV=q, VH=power)
    assert np.mean(result["Amplitude_VV"] ** 2) == pytest.approx(np.mean(i**2 + q**2), rel=0.04)


def test_an_interferograms_phase_and_coherence_are_copied(through, power, rng):
    phase, coherence = np.float32(rng.random((2, *power.shape)))
    result, _ = through(VV=power, Phase_ifg_VV=phase, coh_VV=coherence)
    np.testing.assert_array_equal([result["Phase_ifg_VV"], result["coh_VV"]], [phase, coherence])


@pytest.mark.parametrize("options", [(), ("--joint-axis", "C")])
def test_masks_and_smooth_bands_are_copied_whatever_their_names(through, power, rng, options):
    classes = np.digitize(ndimage.gaussian_filter(rng.normal(size=power.shape), 0.7), [-0.7, 0.7])
    slope = np.float32(np.linspace(30, 45, 112) + np.sin(np.arange(80) / 30)[:, None])
    others = {"b3": classes, "b4": slope, "localIncidenceAngle": slope + np.float32(power)}
    result, said = through(*options, VV=power, VH=power[::-1], **others)
    for name, band in others.items():
        np.testing.assert_array_equal(result[name], band)
        assert name in said
    assert np.abs(np.diff(result["VV"])).mean() < 0.3 * np.abs(np.diff(power)).mean()


@pytest.mark.parametrize("photons", [0.05, 1, 5])
def test_a_dim_stain_is_no_mask(despeckle, clean, rng, photons):
    counts = rng.poisson([clean * 9, (clean / clean.mean()) ** 2 * photons]).astype("u2")
    tifffile.imwrite(
        "in.ome.tif", counts, metadata={"axes": "CYX", "Channel": {"Name": ["a", "Cell Mask"]}}
    )
    assert "copied" not in despeckle("denoise", "in.ome.tif", "out.npy").err


def test_bands_are_chosen_by_name_or_number(through, power):
    for word in "vh", "2":
        result, _ = through("--bands", word, VV=power, VH=power)
        np.testing.assert_array_equal(result["VV"], power)
        assert result["VH"].std() < power.std()
    assert "1 VV, 2 VH" in through("--bands", "HH", code=1, VV=power, VH=power)


@pytest.mark.parametrize("derive", [np.subtract, lambda a, b: (a + b) / 2])
def test_a_derived_band_costs_the_others_nothing(clean, derive):
    bands = nd.add_noise(np.stack([clean / 20 - 20, clean / 20 - 27]), nd.Speckle(4, "db"), seed=0)
    three = nd.denoise(np.stack([*bands, derive(*bands)]), joint_axis=0)
    assert nd.metrics.isnr(clean / 20 - 20, three[0], nd.denoise(bands, joint_axis=0)[0]) > -0.1


@pytest.mark.parametrize("options", [{}, {"joint_axis": 0}])
def test_a_doppler_loop_keeps_its_grey_and_its_colour(clean, options):
    grey = nd.add_noise(np.stack([clean] * 5), nd.Ultrasound(20, 2, 0.5), seed=0).clip(0, 255)
    loop = np.uint8(np.stack([grey] * 3, -1))
    loop[:, 40:60, 50:90:2] = 220, 30, 0
    result, is_flow = nd.denoise(loop, **options), loop[..., 0] != loop[..., 1]
    np.testing.assert_array_equal(result[is_flow], loop[is_flow])
    assert np.ptp(result[~is_flow], axis=-1).max() == 0
    assert nd.metrics.isnr(clean[:30], result[0, :30, :, 0], loop[0, :30, :, 0]) > 4
    lazy = nd.denoise(da.from_array(loop, (2, 70, 70, 1)), **options).compute()
    assert not np.ma.isMaskedArray(lazy)
    np.testing.assert_array_equal(lazy, result)


def matrix(letter="C", size=3):
    noisy = wishart(polarimetric(112)[:80, :, :size, :size], 2, seed=0)
    names = [letter + name for name in elements.names(size)]
    expected = elements.of_matrices(nd.denoise_covariance(noisy))
    return dict(zip(names, elements.of_matrices(noisy), strict=True)), expected


def folder(bands):
    Path("in").mkdir()
    for name, plane in bands.items():
        plane.astype("<f4").tofile(f"in/{name}.bin")
    Path("in/config.txt").write_text(
        "Nrow\r\n80\r\n---------\r\nNcol\r\n112\r\n-----\r\nPolarType\r\npp3"
    )


@pytest.mark.parametrize(("letter", "size"), [("C", 2), ("C", 3), ("T", 3)])
def test_a_polsarpro_folder_comes_back_as_one(despeckle, letter, size):
    bands, expected = matrix(letter, size)
    folder(bands)
    for _ in range(2):
        despeckle("denoise", "in", "out", "--overwrite")
    planes = [np.fromfile(f"out/{name}.bin", "<f4").reshape(80, 112) for name in bands]
    np.testing.assert_array_equal(planes, expected)
    assert "pp3" in Path("out/config.txt").read_text()
    despeckle("denoise", "out", "copy.tif", "--strength", 0)
    assert read("copy.tif").header.channels == list(bands)
    Path("out/entropy.bin").touch()
    assert "(entropy.bin)" in despeckle("denoise", "in", "out", "--overwrite", code=1).err


def test_a_folders_mask_of_valid_pixels_holds(despeckle):
    bands, _ = matrix(size=2)
    folder(bands | {"mask_valid_pixels": np.arange(112) > np.full((80, 1), 20)})
    despeckle("denoise", "in", "out")
    before, after = (read(name).data.compute() for name in ("in", "out"))
    np.testing.assert_array_equal((before != after).any(0), before[-1] > 0)


def test_elements_as_bands_in_any_order_are_one_matrix(through, despeckle, power):
    bands, expected = matrix("T")
    result, said = through(**dict(reversed(bands.items())), elevation=power)
    np.testing.assert_array_equal([result[name] for name in bands], expected)
    assert "copied: elevation" in said
    words = "apply", "in.tif", "lee.tif", "--model", "classic", "--solver", "lee"
    assert "--bands" in despeckle(*words, code=1).err
    despeckle(*words, "--bands", "T11")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda: Path("in/C23_imag.bin").unlink(), "lacks C23_imag"),
        (lambda: Path("in/C22.bin").write_bytes(bytes(80)), "C22.bin has 80 bytes"),
        (lambda: Path("in/config.txt").unlink(), "needs Nrow and Ncol"),
    ],
)
def test_a_broken_folder_is_refused(despeckle, damage, words):
    folder(matrix()[0])
    damage()
    assert words in despeckle("denoise", "in", "out", code=1).err
    assert not Path("out").exists()


def test_a_matrix_has_one_estimate_and_no_joint_axis(despeckle):
    folder(matrix(size=2)[0])
    (found,) = json.loads(despeckle("estimate", "in", "--json").out)[0]["noise"]
    assert found["looks"] == pytest.approx(2, rel=0.15)
    assert "one date at a time" in despeckle("denoise", "in", "out", "--joint-axis", 0).err


def test_an_array_of_matrices_is_not_taken_for_pictures(despeckle):
    matrices = wishart(polarimetric(32), 2, seed=0)
    np.save("in.npy", matrices)
    assert "denoise_covariance" in despeckle("denoise", "in.npy", "out.npy", code=1).err
    with pytest.raises(ValueError, match="denoise_covariance"):
        nd.denoise(matrices)
