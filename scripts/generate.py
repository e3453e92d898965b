"""Write the manifest, which follows from the catalogue and the formats."""

from itertools import groupby
from pathlib import Path

import yaml

from napari_despeckle.catalogue.registry import ENTRIES
from napari_despeckle.files import formats

ROOT = Path(__file__).parent.parent
PLUGIN, WIDGETS = "napari-despeckle", "napari_despeckle.widgets"
MAIN_WIDGETS = {
    "despeckle": ("Despeckle", "filter"),
    "deblur": ("Deblur", "filter"),
    "add_noise": ("Add noise", "filter"),
    "merge_repeats": ("Merge repeats", "filter"),
    "batch": ("Batch", "filter"),
    "compare": ("Compare", "measure"),
    "metrics": ("Metrics", "measure"),
}
SAMPLES = {
    "speckled": "Speckled landscape",
    "clean": "Clean landscape",
    "colour": "Speckled colour photograph",
    "radar_dates": "Eight radar dates, with a flood",
    "polarimetry": "Polarimetric fields (T3, one look)",
    "widefield": "Widefield z-stack",
    "time_series": "Two-channel time series (lazy)",
}


def manifest():
    commands, widgets, submenus, samples = [], [], [], []
    filters = []
    menus = {"napari/layers/filter": filters, "napari/layers/measure": []}

    def command(name, title, target):
        commands.append(
            {"id": f"{PLUGIN}.{name}", "title": title, "python_name": f"{WIDGETS}.{target}"}
        )
        return commands[-1]["id"]

    def widget(name, title, target):
        widgets.append({"command": command(name, title, target), "display_name": title})
        return {"command": widgets[-1]["command"]}

    for i, (name, (title, menu)) in enumerate(MAIN_WIDGETS.items()):
        item = widget(name, title, f"docks.{name}:{title.title().replace(' ', '')}")
        menus[f"napari/layers/{menu}"].append({**item, "group": f"despeckle_1@{i + 1}"})
    classic = widget("classic", "Classic filters", "docks.method:Classic")
    filters.append({**classic, "group": "despeckle_2@1"})
    papers = menus[f"{PLUGIN}/papers"] = []
    submenus.append({"id": f"{PLUGIN}/papers", "label": "Variational methods"})
    filters.append({"submenu": f"{PLUGIN}/papers", "group": "despeckle_2@2"})
    published = (entry for entry in ENTRIES if entry.model.name != "classic")
    for i, (model, entries) in enumerate(groupby(published, lambda entry: entry.model)):
        submenu = f"{PLUGIN}/{model.name}"
        submenus.append({"id": submenu, "label": model.title})
        papers.append({"submenu": submenu, "group": f"despeckle@{i + 1}"})
        menus[submenu] = []
        for entry in entries:
            name = f"{model.name}_{entry.solver}"
            menus[submenu].append(
                widget(name, f"{model.title}: {entry.title}", f"docks.method:{name}")
            )
    for key, title in SAMPLES.items():
        made_by = command(f"sample_{key}", title, f"viewer.samples:{key}")
        samples.append({"command": made_by, "key": key, "display_name": title})
    claimed = [format for format in formats.FORMATS if not format.is_left_to_napari]
    read = [suffix for one in claimed if one.reader for suffix in one.reader.suffixes]
    patterns = [pattern for one in claimed if one.reader for pattern in one.reader.patterns]
    written = [suffix for one in claimed if one.writer for suffix in one.writer.suffixes]
    reader = {
        "command": command("read", "Open with Despeckle", "viewer.reader:reader_for"),
        "filename_patterns": [f"*{suffix}" for suffix in dict.fromkeys(read)] + patterns,
        "accepts_directories": True,
    }
    writer = {
        "command": command("write", "Save with Despeckle", "viewer.writer:write"),
        "layer_types": ["image+"],
        "filename_extensions": written,
        "display_name": "with georeferencing and calibration",
    }
    document = {
        "name": PLUGIN,
        "display_name": "Despeckle",
        "visibility": "public",
        "categories": ["Image Processing"],
        "contributions": {
            "commands": commands,
            "widgets": widgets,
            "submenus": submenus,
            "menus": menus,
            "sample_data": samples,
            "readers": [reader],
            "writers": [writer],
        },
    }
    return "# Written by scripts/generate.py.\n" + yaml.safe_dump(document, sort_keys=False)


FILES = {"src/napari_despeckle/napari.yaml": manifest}

if __name__ == "__main__":
    for path, text in FILES.items():
        (ROOT / path).write_text(text(), encoding="utf-8")
