"""Layers, previews, files and background work in napari's viewer."""
