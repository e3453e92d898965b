"""What files say of their optics."""

import numpy as np
import pytest
import tifffile
from ome_types import validate_xml

from napari_despeckle.files.destination import Output
from napari_despeckle.files.header import Header, Image
from napari_despeckle.files.reading import read
from napari_despeckle.files.saving import copy

INSTRUMENT = (
    '<Instrument ID="Instrument:0"><Laser ID="LightSource:0" Wavelength="488"/>'
    '<Laser ID="LightSource:1" Wavelength="0.8" WavelengthUnit="µm"/>'
    '<Objective ID="Objective:0" LensNA="0.8" Immersion="Oil"/></Instrument>'
)
TWO_PHOTON = 'AcquisitionMode="MultiPhotonMicroscopy"'


def header_of(path, settings="", channel="", light=""):
    """That of two channels, of which the first has these attributes and light source settings."""
    source = light and f"<LightSourceSettings {light}/>"
    xml = (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">{INSTRUMENT}'
        f'<Image ID="Image:0"><ObjectiveSettings ID="Objective:0" {settings}/>'
        '<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" SizeX="8" SizeY="8" SizeC="2" '
        f'SizeZ="1" SizeT="1"><Channel ID="Channel:0:0" {channel}>{source}</Channel>'
        '<Channel ID="Channel:0:1"/><TiffData/></Pixels></Image></OME>'
    )
    tifffile.imwrite(path, np.zeros((2, 8, 8), "u1"), description=xml.encode(), metadata=None)
    return read(path).header


@pytest.mark.parametrize(
    ("settings", "index"),
    [
        ("", 1.515),
        ('Medium="Water"', 1.333),
        ('Medium="Other"', 1.515),
        ('Medium="Water" RefractiveIndex="1.38"', 1.38),
    ],
)
def test_the_medium_in_use_goes_before_that_of_the_lens(tmp_path, settings, index):
    optics = header_of(tmp_path / "a.ome.tif", settings).optics
    assert optics == [{"na": 0.8, "refractive_index": index}] * 2


@pytest.mark.parametrize(
    ("channel", "light", "excitation"),
    [
        ('ExcitationWavelength="405"', 'ID="LightSource:0"', 405),
        ("", 'ID="LightSource:0"', 488),
        (TWO_PHOTON, 'ID="LightSource:1"', 800),
        (f'{TWO_PHOTON} ExcitationWavelength="488"', 'ID="LightSource:1" Wavelength="920"', 920),
        (f'{TWO_PHOTON} ExcitationWavelength="488"', 'ID="LightSource:1"', 800),
        (f'{TWO_PHOTON} ExcitationWavelength="950"', "", 950),
        (f'{TWO_PHOTON} ExcitationWavelength="0"', "", None),
        (f'{TWO_PHOTON} ExcitationWavelength="488" EmissionWavelength="520"', "", None),
    ],
)
def test_the_excitation_is_the_lasers(tmp_path, channel, light, excitation):
    first, second = header_of(tmp_path / "a.ome.tif", "", channel, light).optics
    assert (first.get("excitation"), second.get("excitation")) == (excitation, None)


def test_a_pinhole_in_micrometres_is_not_taken_for_airy_units(tmp_path):
    header = header_of(tmp_path / "a.ome.tif", channel='PinholeSize="0.05" PinholeSizeUnit="mm"')
    assert header.pinholes == [50, None]
    assert header.of_channel(0).pinholes == [50]
    assert "pinhole" not in header.optics[0]


@pytest.mark.parametrize("output", ["o.ome.tif", "o.tif"])
def test_a_tiff_from_another_format_keeps_the_optics_in_valid_xml(tmp_path, output):
    lens = {"na": 1.2, "refractive_index": 1.333}
    optics = [
        lens | {"wavelength": 520.0, "excitation": 488.0, "microscope": "confocal", "pinhole": 0.8},
        lens | {"wavelength": 600.0, "excitation": 920.0, "microscope": "two_photon"},
    ]
    header = Header("CYX", channels=["a", "b"], optics=optics, pinholes=[30.0, None])
    copy(Image(np.ones((2, 8, 8), "f4"), header), Output(tmp_path / output))
    again = read(tmp_path / output).header
    assert (again.optics, again.pinholes) == (optics, header.pinholes)
    validate_xml(tifffile.tiffcomment(tmp_path / output))  # it raises against the schema
