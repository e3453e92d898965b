"""The formats of microscopes' makers."""

import pickle
import struct
import tracemalloc
from pathlib import Path

import h5py
import hdf5plugin
import liffile
import mrc
import nd2
import numpy as np
import outside_images
import pytest
import tifffile
from microscope_files import leica_image, write_czi, write_imaris, write_lif, write_nd2

from napari_despeckle._notes import collected, worded
from napari_despeckle.files.header import SeveralImages
from napari_despeckle.files.microscopes import others, zeiss
from napari_despeckle.files.reading import read

UNCHANGED = "--noise", "gaussian", "--sigma", 1, "--strength", 0
STEPS = {"Z": 0.3, "Y": 0.1, "X": 0.1}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pixels(rng):
    """With the axes TCZYX."""
    return rng.integers(1, 4000, (3, 2, 4, 10, 13), "u2")


def noted(path, series=None):
    with collected() as notes:
        image = read(path, series)
    return image, " ".join(map(worded, notes))


def assert_holds(image, axes, pixels):
    assert image.header.axes == axes
    np.testing.assert_array_equal(image.data.compute(), pixels, strict=True)


def nikon_frames(pixels):
    return pixels.swapaxes(1, 2).reshape(-1, 2, *pixels.shape[-2:], 1)


def write_as(name, pixels):
    times, channels, depths = pixels.shape[:3]
    if name.endswith(".nd2"):
        write_nd2(name, nikon_frames(pixels), [("T", times), ("Z", depths)])
    elif name.endswith(".czi"):
        planes = np.ndindex(times, channels, depths)
        tiles = [(pixels[at], {"plane": dict(zip("TCZ", at, strict=True))}) for at in planes]
        write_czi(name, tiles, "zstd1:ExplicitLevel=1")
    elif name.endswith(".lif"):
        write_lif(name, leica_image("cells", pixels.swapaxes(1, 2).copy(), (4, 3, 0, 2, 1)))
    else:
        write_imaris(name, pixels)


EACH = pytest.mark.parametrize("name", ["é 細胞.nd2", "é 細胞.czi", "é 細胞.lif", "é 細胞.ims"])


@EACH
def test_pixels_axes_and_steps_come_through_the_command(despeckle, pixels, name):
    write_as(name, pixels)
    despeckle("denoise", name, "o.ome.tif", *UNCHANGED, "--dtype", "same")
    image = read("o.ome.tif")
    assert_holds(image, "TCZYX", pixels)
    assert image.header.micrometres((2, 3, 4)) == [0.3, 0.1, 0.1]


@EACH
def test_any_part_is_read_under_any_name_and_on_another_machine(pixels, name):
    write_as(name, pixels)
    data = read(Path(name).rename("no suffix")).data
    assert data[0, 0, 0, 0, 0].compute() == pixels[0, 0, 0, 0, 0]
    data = pickle.loads(pickle.dumps(data))
    for key in np.s_[1, :, 2, 3:9:2, ::-1], np.s_[..., [5, 1], 4], np.s_[:0]:
        np.testing.assert_array_equal(data[key].compute(), np.asarray(data)[key])
    np.testing.assert_array_equal(data, pixels)


@EACH
@pytest.mark.parametrize("share", [0.001, 0.1, 0.5, 0.95])
def test_a_truncated_file_is_refused_at_once(pixels, name, share):
    write_as(name, pixels)
    stored = Path(name).read_bytes()
    Path(name).write_bytes(stored[: int(share * len(stored))])
    with pytest.raises(ValueError, match="it is truncated"):
        read(name)


@EACH
def test_a_plane_is_read_without_the_rest(name):
    stack = np.ones((1, 2, 48, 256, 256), "u2")
    if name.endswith(".ims"):
        stack = stack[..., :96, :96].repeat(4, axis=2)
    write_as(name, stack)
    read(name).data[0, 0].compute()  # which imports the library
    tracemalloc.start()
    read(name).data[1, 20].compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes / 6


@pytest.mark.parametrize("order", ["TPZ", "PTZ", "ZPT"])
@pytest.mark.parametrize("storage", [{}, {"is_compressed": True}, {"padding": 1}])
def test_nikon_positions_are_images(pixels, order, storage):
    stage = np.stack([pixels, pixels + 1]).swapaxes(2, 3)
    looped = stage.transpose(*("PTZ".index(letter) for letter in order), 3, 4, 5)
    loops = list(zip(order, looped.shape, strict=False))
    write_nd2("a.nd2", looped.reshape(-1, 2, 10, 13, 1), loops, **storage)
    with pytest.raises(SeveralImages, match=r"0 \(well 0\), 1 \(well 1\)"):
        read("a.nd2")
    image = read("a.nd2", "well 1")
    assert_holds(image, "TCZYX", pixels + 1)
    assert image.header.scale == {"T": 0.5, **STEPS}
    assert image.header.channels == ["dye 0", "dye 1"]
    assert image.header.colours == ["ff0000", "00ff00"]


@pytest.mark.parametrize(
    ("modality", "light"),
    [
        (0x101, {"microscope": "widefield", "excitation": 488}),
        (0x201, {"microscope": "confocal", "excitation": 488}),
        (0x10201, {"microscope": "two_photon"}),
        (0x20101, {"excitation": 488}),
    ],
)
def test_nikon_optics(pixels, modality, light):
    write_nd2("a.nd2", nikon_frames(pixels)[:1], [], modality=modality)
    header, lens = read("a.nd2").header, {"na": 1.2, "refractive_index": 1.333}
    assert header.optics == [lens | light | {"wavelength": nm} for nm in (520, 600)]
    assert header.pinholes == [30, 30]


def test_a_stopped_acquisition_has_no_frames_of_zeros(pixels):
    write_nd2("a.nd2", nikon_frames(pixels)[:10], [("T", 3), ("Z", 4)])
    image, said = noted("a.nd2")
    assert_holds(image, "TCZYX", pixels[:2])
    assert "stopped early" in said
    write_nd2("a.nd2", nikon_frames(pixels)[:3], [("T", 3), ("P", 2), ("Z", 4)])
    assert_holds(noted("a.nd2")[0], "CZYX", pixels[0, :, :3])
    write_nd2("a.nd2", nikon_frames(pixels), [("T", 3), ("Z", 4)], without=[5])
    with pytest.raises(ValueError, match="frame 5 of its 12 is missing"):
        read("a.nd2")


def test_frames_that_no_loop_explains_are_kept(pixels):
    write_nd2("a.nd2", nikon_frames(pixels), [("Z", 4)])
    image, said = noted("a.nd2")
    assert_holds(image, "CQYX", nikon_frames(pixels)[..., 0].swapaxes(0, 1))
    assert "read as one series" in said


@pytest.mark.parametrize("name", ["a.nd2", "a.czi", "a.lif"])
def test_colours_that_are_stored_from_blue_to_red(despeckle, rng, name):
    rgb = rng.integers(0, 255, (10, 13, 3), "u1")
    if name == "a.nd2":
        write_nd2(name, rgb[None, None, ..., ::-1], [])
    elif name == "a.czi":
        write_czi(name, [(rgb[..., ::-1], {})])
    else:
        padded = np.pad(rgb[..., ::-1], ((0, 0), (0, 3), (0, 0)))[:, :13]
        write_lif(name, leica_image("slide", padded, (2, 1, 0), tags=(3, 2, 1)))
    despeckle("denoise", name, "o.ome.tif", *UNCHANGED, "--dtype", "same")
    assert_holds(read("o.ome.tif"), "YXS", rgb)
    assert read("o.ome.tif").header.is_rgb


def test_zeiss_scenes_have_their_own_planes_and_places(pixels):
    first = [(pixels[0, 0, z], {"plane": {"Z": z}, "location": (-40, 7)}) for z in range(4)]
    second = [(pixels[1, 0, z], {"plane": {"Z": z}, "scene": 3}) for z in (2, 3)]
    write_czi("a.czi", first + second)
    assert_holds(read("a.czi", 0), "ZYX", pixels[0, 0])
    assert_holds(read("a.czi", 1), "ZYX", pixels[1, 0, 2:])


def test_zeiss_channels_of_two_types_that_do_not_start_at_0(pixels):
    planes = [pixels[0, 0, 0].astype("u1"), pixels[0, 1, 0]]
    tiles = [(plane, {"plane": {"C": 1 + k, "T": 5}}) for k, plane in enumerate(planes)]
    write_czi("a.czi", tiles)
    assert_holds(read("a.czi"), "CYX", np.stack(planes))


@pytest.mark.parametrize("count", [3, 4])
def test_a_zeiss_mosaic_is_put_together_and_its_gaps_are_holes(despeckle, rng, count):
    whole, recorded = rng.integers(0, 9, (2, 30, 36), "u2"), np.zeros((2, 30, 36), bool)
    tiles = []
    for c, (y, x) in (
        (c, at) for c in range(2) for at in [(0, 0), (0, 16), (14, 0), (14, 16)][:count]
    ):
        recorded[c, y : y + 16, x : x + 20] = True
        tiles.append((whole[c, y : y + 16, x : x + 20], {"location": (x, y), "plane": {"C": c}}))
    write_czi("a.czi", tiles)
    image, said = noted("a.czi")
    assert image.header.has_mask == ("not recorded" in said) == (count == 3)
    np.testing.assert_array_equal(~np.ma.getmaskarray(image.data.compute()), recorded)
    despeckle("denoise", "a.czi", "o.tif", *UNCHANGED)
    np.testing.assert_array_equal(tifffile.imread("o.tif")[recorded], whole[recorded])


def test_a_zeiss_plane_that_was_not_recorded_is_a_hole(despeckle, rng):
    stack = rng.normal(100, 5, (2, 3, 40, 40)).astype("f4")
    planes = [(0, 0), (0, 1), (0, 2), (1, 1)]
    write_czi("a.czi", [(stack[c, z], {"plane": {"C": c, "Z": z}}) for c, z in planes])
    despeckle("denoise", "a.czi", "o.tif", "--noise", "gaussian", "--sigma", 5)
    means = np.nan_to_num(tifffile.imread("o.tif")).mean(axis=(2, 3))
    np.testing.assert_allclose(means, [[100, 100, 100], [0, 100, 0]], atol=0.5)


def patch_last_tile(path, old, new):
    """In the directory, and in the tile's own header."""
    stored = Path(path).read_bytes()
    assert stored.count(old) == 2
    Path(path).write_bytes(stored.replace(old, new))


def test_a_zeiss_pyramid_gives_overviews(monkeypatch, rng):
    monkeypatch.setattr(zeiss, "_PIECE", 32)
    plane = rng.integers(0, 99, (48, 64), "u2")
    write_czi("a.czi", [(plane, {}), (plane[::2, ::2] + 1, {})])
    for letter, side in (b"Y", 24), (b"X", 32):
        old, new = (struct.pack("<4siifi", letter, 0, n, 0, side) for n in (side, 2 * side))
        patch_last_tile("a.czi", old, new)
    image = read("a.czi")
    assert_holds(image, "YX", plane)
    np.testing.assert_array_equal(image.overviews, [plane[::2, ::2] + 1])


def test_a_zeiss_tile_of_several_planes_is_refused(pixels):
    write_czi("a.czi", [(pixels[0, 0, 0], {"plane": {"T": 7}})])
    patch_last_tile("a.czi", *(struct.pack("<4sii", b"T", 7, size) for size in (1, 2)))
    with pytest.raises(ValueError, match="tiles of several planes each"):
        read("a.czi")


def test_leica_images_of_one_name_and_their_tiles(despeckle, pixels):
    floats = pixels[:, :, 0].astype("f4")
    first = leica_image("Series", pixels[0].copy(), (0, 3, 2, 1))
    write_lif("a.lif", first, leica_image("Series", floats, (10, 0, 2, 1)))
    assert_holds(read("a.lif", 0), "CZYX", pixels[0])
    assert read("a.lif", 0).header.colours == ["00ff00", "ff00ff"]
    despeckle("denoise", "a.lif", "o.ome.zarr", "--series", 1, *UNCHANGED)
    assert_holds(read("o.ome.zarr"), "CQYX", floats.swapaxes(0, 1))
    assert read("o.ome.zarr").header.custom_names == ["tile"]


@pytest.mark.parametrize(("axis", "words", "scale"), [(3, "depths", {"Y": 0.3}), (4, "times", {})])
def test_a_line_that_was_scanned_many_times_is_a_picture(pixels, axis, words, scale):
    write_lif("a.lif", leica_image("line", pixels[0, :, 0].copy(), (0, axis, 1)))
    image, said = noted("a.lif")
    assert_holds(image, "CYX", pixels[0, :, 0])
    assert image.header.scale == scale | {"X": 0.1}
    assert f"are {words}" in said


def test_each_turn_of_a_leica_sequence_has_its_own_light(pixels):
    def turn(detector, laser):
        return (
            f'<ATLConfocalSettingDefinition><DetectorList><Detector Channel="{detector}" '
            f'IsActive="1"/><Detector Channel="9" IsActive="0"/></DetectorList><AotfList>'
            f'<LaserLineSetting LaserLine="{laser}" IntensityDev="2"/>'
            '<LaserLineSetting LaserLine="405" IntensityDev="0"/></AotfList>'
            "</ATLConfocalSettingDefinition>"
        )

    hardware = (
        '<ATLConfocalSettingDefinition NumericalAperture="1.3" Immersion="GLYC" PinholeAiry="1" '
        'EmissionWavelengthForPinholeAiryCalculation="580"><Spectro>'
        '<MultiBand Channel="1" LeftWorld="480" RightWorld="520" DyeName="Leica/EGFP"/>'
        '<MultiBand Channel="2" LeftWorld="570" RightWorld="590" DyeName="Leica/Cy3"/>'
        "</Spectro></ATLConfocalSettingDefinition><LDM_Block_Sequential><LDM_Block_Sequential_List>"
        f"{turn(2, 920)}{turn(1, 470)}</LDM_Block_Sequential_List></LDM_Block_Sequential>"
    )
    write_lif("a.lif", leica_image("cells", pixels[0].copy(), (0, 3, 2, 1), hardware))
    header, lens = read("a.lif").header, {"na": 1.3, "refractive_index": 1.47}
    assert header.channels == ["Cy3", "EGFP"]
    assert header.optics == [
        lens | {"wavelength": 580, "excitation": 920, "microscope": "two_photon"},
        lens | {"wavelength": 500, "excitation": 470, "microscope": "confocal", "pinhole": 1.16},
    ]


@pytest.mark.parametrize("storage", [{"dtype": ">u2"}, hdf5plugin.LZ4()], ids=["big-endian", "LZ4"])
def test_imaris(pixels, storage):
    write_imaris("a.ims", pixels, **storage)
    image = read("a.ims")
    assert_holds(image, "TCZYX", pixels)
    np.testing.assert_array_equal(image.overviews, [pixels[..., ::2, ::2]])
    header = image.header
    assert header.scale == {"T": 2, **STEPS}
    assert (header.channels, header.colours) == (["α0", "α1"], ["00ff00", "ffff00"])
    light = {"wavelength": 520, "microscope": "widefield"}
    assert header.optics == [{"na": 1.2, "refractive_index": 1.333} | light] * 2


def test_imaris_with_two_images_or_a_missing_volume(pixels):
    write_imaris("a.ims", pixels)
    write_imaris("a.ims", pixels[:1, :1, :1], number=1)
    assert_holds(read("a.ims", 1), "YX", pixels[0, 0, 0])
    with h5py.File("a.ims", "r+") as file:
        del file["DataSet/ResolutionLevel 0/TimePoint 2/Channel 1"]
    with pytest.raises(ValueError, match="TimePoint 2/Channel 1/Data is missing"):
        read("a.ims", 0)


def test_another_format_is_read_by_an_installed_bioio_reader(pixels):
    mrc.imwrite(
        "a.dv", pixels[0].swapaxes(0, 1).copy(), metadata={"dx": 0.125, "dy": 0.125, "dz": 0.5}
    )
    image = read("a.dv")
    assert_holds(image, "CZYX", pixels[0])
    assert image.header.micrometres((1, 2, 3)) == [0.5, 0.125, 0.125]
    Path("b.dv").write_bytes(bytes(99))
    with pytest.raises(ValueError, match="no installed bioio reader knows"):
        read("b.dv")


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("a.dv", "install the packages bioio and bioio-dv"),
        ("a.oir", "Olympus OIR, needs an extra reader: install the packages bioio and bioio-biof"),
        ("a.e2e", "is not supported: export it as TIFF"),
        ("a.unheard", "If it comes from a microscope, install the packages bioio and"),
    ],
)
def test_without_a_bioio_reader_the_one_to_install_is_named(monkeypatch, name, advice):
    monkeypatch.setattr(others, "find_spec", lambda _: None)
    Path(name).write_bytes(b"pixels")
    with pytest.raises(ValueError, match=advice):
        read(name)


def real(name):
    return outside_images.path(f"vendor/{name}")


def test_real_files_are_read_as_their_libraries_read_them():
    for name, axes in ("example-multichannel.nd2", "CYX"), ("example-zstack.nd2", "ZYX"):
        assert_holds(read(real(name)), axes, nd2.imread(real(name)))
    leica = real("xz-example.lif")
    assert_holds(noted(leica, "xzt")[0], "TCYX", liffile.imread(leica, image=0))
    volume = read(leica, "xzy")
    assert_holds(volume, "CZYX", liffile.imread(leica, image=1).transpose(1, 2, 0, 3))
    assert volume.header.channels == ["FITC", "TRITC"]
    assert [one["excitation"] for one in volume.header.optics] == [488, 552]


def test_real_zeiss_files():
    image = read(real("0T-4C-5Z.czi"))
    assert image.data.mean().compute() == pytest.approx(66.37, abs=0.01)
    assert (image.header.channels[3], image.header.colours[3]) == ("DAPI", "00a1ff")
    assert image.header.optics[3] == {
        **{"na": 0.35, "refractive_index": 1.000293, "microscope": "widefield"},
        **{"wavelength": 465, "excitation": 353},
    }
    airyscan = read(real("xyz__multiple_images.czi"), 1).header
    assert airyscan.optics[0].keys() == {"na", "refractive_index", "wavelength", "excitation"}
