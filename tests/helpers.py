"""Plain NumPy calculus and small fakes that several test modules share."""

import numpy as np

import napari_despeckle as nd


def gradient(u):
    """Forward differences (x, y), zero across the border."""
    return np.stack([np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])])


def divergence(p):
    """Minus the adjoint of `gradient`."""
    px, py = np.pad(p[0, :, :-1], ((0, 0), (1, 1))), np.pad(p[1, :-1], ((1, 1), (0, 0)))
    return np.diff(px, axis=1) + np.diff(py, axis=0)


def total_variation(u):
    return np.hypot(*gradient(u)).sum()


def rms(a):
    return float(np.sqrt(np.mean(np.square(a, dtype=float))))


def looks_of(intensity):
    return intensity.mean() ** 2 / intensity.var()


class Store:
    """A chunked array, like zarr's, that records what is read from it."""

    def __init__(self, array, chunks):
        self.array, self.chunks, self.reads = array, chunks, []
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, key):
        block = self.array[key]
        if block.size:
            self.reads.append(key)
        return block

    @property
    def planes_read(self):
        return {i for key in self.reads for i in np.atleast_1d(np.arange(self.shape[0])[key[0]])}


CRS = "EPSG:32633"
GRID = (10, 0, 500_000, 0, -10, 4_600_000)


def write_raster(name, pixels, change=None, **options):
    """Through GDAL. `change` is called with the open dataset."""
    import rasterio

    bands = pixels.reshape(-1, *pixels.shape[-2:])
    options = {"driver": "GTiff", "crs": CRS, "transform": rasterio.Affine(*GRID)} | options
    count, height, width = bands.shape
    with rasterio.open(
        name, "w", width=width, height=height, count=count, dtype=bands.dtype, **options
    ) as file:
        file.write(bands)
        if change:
            change(file)


def read_raster(name):
    """Physical values with NaN where GDAL finds none, after checking the place."""
    import rasterio

    with rasterio.open(name) as file:
        assert (file.crs, file.transform[:6]) == (CRS, GRID)
        values = np.where(file.read_masks() > 0, file.read(), np.nan)
        return np.squeeze(values.T * file.scales + file.offsets).T


def write_ome_with_optics(name, pixels, axes):
    """Two widefield channels through a water objective, in voxels of 0.3 x 0.1 x 0.1 µm."""
    import tifffile

    channels = {"EmissionWavelength": [460, 0.61], "EmissionWavelengthUnit": ["nm", "µm"]}
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1, "PhysicalSizeZ": 0.3}
    metadata = {"axes": axes, "Channel": channels | {"AcquisitionMode": ["WideField"] * 2}, **sizes}
    tifffile.imwrite(name, pixels, photometric="minisblack", metadata=metadata)
    objectives = (
        '<Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="0.3" Immersion="Air"/>'
        '<Objective ID="Objective:1" LensNA="1.2" Immersion="Water"/></Instrument>'
    )
    xml = tifffile.tiffcomment(name).replace("<Image ", f"{objectives}<Image ")
    xml = xml.replace("<Pixels ", '<ObjectiveSettings ID="Objective:1"/><Pixels ')
    tifffile.tiffcomment(name, xml.encode())


def write_ome_with_brightfield(name, pixels):
    """The same for two planes, of which the first has no wavelength."""
    import tifffile

    write_ome_with_optics(name, pixels, "CYX")
    xml = tifffile.tiffcomment(name).replace('EmissionWavelength="460"', "")
    tifffile.tiffcomment(name, xml.encode())


#: In radians: wavy fringes, 8 pixels apart.
FRINGES = 2 * np.pi * (np.arange(72)[:, None] + 4 * np.sin(np.arange(80) / 15)) / 8


def two_images(coherence, phase=FRINGES):
    """Single-look and complex. The first times the second's conjugate has this phase."""
    first, other = np.random.default_rng(0).normal(size=(2, *phase.shape, 2)) @ [1, 1j]
    second = (coherence * first + np.sqrt(1 - coherence**2) * other) * np.exp(-1j * phase)
    return np.complex64([first, second])


def phase_error(result, phase=FRINGES):
    """Of complex pixels or of radians, as a root mean square."""
    phasors = result if np.iscomplexobj(result) else np.exp(1j * result)
    return np.sqrt(np.mean(np.angle(phasors * np.exp(-1j * phase)) ** 2))


def repeated_scans():
    """Layers with the shadows of vessels, and six speckled scans of them that shift and tilt."""
    rows, columns = np.indices((96, 144))

    def retina(down, across, tilt):
        x = columns + across
        y = rows + down + tilt * (columns - 72) + 6 * np.cos(x / 25)
        layers = 70 * np.exp(-(((y - 35) / 4) ** 2)) + 90 * np.exp(-(((y - 60) / 3) ** 2))
        return 80 + layers * (1 - 0.6 * np.sin(x / 9) ** 8)

    moves = (0, 0, 0), (5.5, -3, 0.03), (-8, 4.5, 0), (3, 7, -0.05), (-4, -6, 0.02), (9, 1, 0.04)
    clean = np.stack([retina(*move) for move in moves])
    return clean[0], nd.add_noise(clean, nd.Ultrasound(12, 2), seed=0)
