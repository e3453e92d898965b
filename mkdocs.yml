site_name: napari-despeckle
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks:
  - scripts/site_pages.py
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Home: index.md
  - Gallery: gallery.md
  - Tutorial: tutorial.md
  - Using it:
      - widgets.md
      - measuring.md
      - stacks.md
      - radar.md
      - scans.md
      - deblur.md
      - command.md
      - formats.md
      - big-data.md
      - methods.md
      - papers.md
      - limits.md
  - Reference:
      - api.md
      - reference.md
      - parameters.md
      - literature.md
      - Credits: credits.md
  - How it works:
      - denoise.md
      - learned.md
      - architecture.md
  - Measurements:
      - quality.md
      - speed.md
      - reproduction.md
