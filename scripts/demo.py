"""Open napari with an image and the Despeckle widget, or write a before-and-after picture."""

import argparse
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np

import napari_despeckle as nd
from napari_despeckle.widgets.viewer.reader import reader_for
from napari_despeckle.widgets.viewer.samples import speckled


def load(path):
    if path is None:
        return speckled()[0][:2]
    data, options, _ = reader_for(str(path))(str(path))[0]
    return data, options


def write_comparison(image, path):
    image = image[-1] if isinstance(image, list) else image
    coloured = image.ndim > 2 and image.shape[-1] <= 4
    if coloured:
        image = image[..., :3] if image.shape[-1] > 2 else image[..., 0]
    while image.ndim > 2 + (coloured and image.shape[-1] == 3):
        image = image[len(image) // 2]
    image = np.asarray(image)
    print(f"Found: {nd.estimate_noise(image)}")
    pair = np.concatenate([image, nd.denoise(image)], axis=1)
    low, high = np.percentile(pair[np.isfinite(pair)], [0.5, 99.5])
    shades = np.clip((np.nan_to_num(pair, nan=low) - low) / (high - low or 1), 0, 1)
    iio.imwrite(path, (255 * shades).round().astype(np.uint8))
    print(f"Wrote {path}: before on the left, after on the right.")


def show(image, options):
    import napari

    viewer = napari.Viewer()
    viewer.add_image(image, **options)
    viewer.window.add_plugin_dock_widget("napari-despeckle", "Despeckle")
    napari.run()


def main():
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("image", nargs="?", type=Path, help="TIFF, Zarr, NPY, PNG or JPEG")
    parser.add_argument("--png", type=Path, help="write the picture here instead of opening napari")
    arguments = parser.parse_args()
    try:
        image, options = load(arguments.image)
        if arguments.png:
            return write_comparison(image, arguments.png)
    except (OSError, TypeError, ValueError) as error:
        sys.exit(f"{arguments.image or arguments.png}: {str(error).splitlines()[0]}")
    show(image, options)


if __name__ == "__main__":
    main()
