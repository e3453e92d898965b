"""The kinds of instrument that a file can name, and the noise that each leads us to expect.

A file's word is no proof: optical satellites write GeoTIFFs too, and OCT scanners OME-TIFFs. So it
only decides between families that both fit the pixels.
"""

from enum import Enum


class Instrument(Enum):
    """The value holds the names of the expected families."""

    UNKNOWN = ()
    #: A georeferenced or complex image.
    RADAR = ("speckle",)
    #: A microscope, a camera, or an X-ray or magnetic resonance scanner.
    DETECTOR = ("poisson", "gaussian", "mixed")
    #: An ultrasound or OCT scanner.
    SCANNER = ("ultrasound",)
