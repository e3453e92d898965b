"""The record of an output in TIFF: an annotation of OME, an item of GDAL, or else ImageHistory."""

import json
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

from ..geo.native import RECORD_ITEM
from ..guards import parsed
from .ome_xml import text_of

#: The tag of TIFF/EP (ISO 12234-2) for what has been done to an image.
IMAGE_HISTORY = 37395
_NAMESPACE = "napari-despeckle/record"
#: What OME's schema puts after the annotations.
_AFTER_ANNOTATIONS = ("ROI",)


def attach(target: Any, record: dict[str, Any]) -> bool:
    """Each of the writers of TIFF stores it as it finishes."""
    target.record = record
    return True


def annotated(xml: str, record: dict[str, Any]) -> str:
    """The XML of one image, with this record in place of its source's. OMERO shows the pairs."""
    root = ElementTree.fromstring(xml)
    ome, image = root.tag.removesuffix("OME"), root.findall("{*}Image")[0]
    if (annotations := root.find("{*}StructuredAnnotations")) is None:
        annotations = ElementTree.Element(f"{ome}StructuredAnnotations")
        later = [one for one in root if one.tag.removeprefix(ome) in _AFTER_ANNOTATIONS]
        root.insert(len(root) - len(later), annotations)
    name = "Annotation:napari-despeckle"
    for old in annotations.findall(f"*[@Namespace='{_NAMESPACE}']"):
        annotations.remove(old)
        for link in image.findall(f"{{*}}AnnotationRef[@ID='{name}']"):
            image.remove(link)
    own = ElementTree.SubElement(annotations, f"{ome}MapAnnotation", ID=name, Namespace=_NAMESPACE)
    pairs = ElementTree.SubElement(own, f"{ome}Value")
    methods = "".join(filter(str.isprintable, record["methods"]))  # XML holds no other letters
    for key, text in ("Methods", methods), ("Record", json.dumps(record)):
        ElementTree.SubElement(pairs, f"{ome}M", K=key).text = text
    ElementTree.SubElement(image, f"{ome}AnnotationRef", ID=name)
    return text_of(root)


def found_in(path: Path) -> str | None:
    with tifffile.TiffFile(path) as file:
        history = file.pages.first.tags.valueof(IMAGE_HISTORY)
        xml, has_items = file.ome_metadata, file.is_gdal
    if xml:
        query = f".//*[@Namespace='{_NAMESPACE}']//*[@K='Record']"
        return parsed(xml).findtext(query)
    if has_items:
        from ..geo.opening import opened, vetted

        vetted(path)
        with opened(path, "GTiff") as raster:
            history = raster.tags().get(RECORD_ITEM)
    return history if isinstance(history, str) and "napari-despeckle" in history else None
