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
  - Guides:
      - guides/z-stack.md
      - guides/movie.md
      - guides/measuring.md
      - guides/batch.md
      - guides/deconvolution.md
      - guides/radar.md
      - guides/ultrasound-oct.md
      - guides/papers.md
  - Reference:
      - limits.md
      - widgets.md
      - command.md
      - api.md
      - reference.md
      - formats.md
      - radar.md
      - deblur.md
      - methods.md
      - big-data.md
      - gallery.md
  - How it works:
      - denoise.md
      - learned.md
      - quality.md
      - speed.md
      - reproduction.md
      - literature.md
      - architecture.md
      - contributing.md
      - Credits: credits.md
