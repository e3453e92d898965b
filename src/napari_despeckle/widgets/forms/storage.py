"""The controls that say how an output stores its pixels."""

from typing import Any

from magicgui import widgets

from ...files.declaration import COMPRESSIONS

_USUAL = "usual"
_TYPES = {
    "32-bit float": _USUAL,
    "16-bit": "uint16",
    "16-bit signed": "int16",
    "8-bit": "uint8",
}
_TITLES = {"none": "None", "deflate": "Deflate (ZIP)", "lzw": "LZW", "zstd": "Zstandard"}


class StorageForm:
    def __init__(self) -> None:
        self._dtype = widgets.ComboBox(
            name="dtype",
            label="Save pixels as",
            choices=list(_TYPES.items()),
            tooltip="Integer types make smaller files. Values are then rounded and clipped to fit, "
            "but never rescaled. PNG, JPEG and BMP are always saved as integers.",
        )
        self._compression = widgets.ComboBox(
            name="compression",
            label="Compression",
            choices=[("Default for the format", _USUAL), *((_TITLES[k], k) for k in COMPRESSIONS)],
            tooltip="All of these are lossless. Nearly all programs can read Deflate.",
        )
        self.controls: list[Any] = [self._dtype, self._compression]

    def values(self) -> dict[str, Any]:
        """Those that the user has chosen, under the names of the command's options."""
        return {box.name: box.value for box in self.controls if box.value != _USUAL}
