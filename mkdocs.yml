# Zensical builds the site from this: zensical serve
site_name: bifur
site_description: Write the equations, get the whole bifurcation diagram.
use_directory_urls: false # so that the built site also opens from a folder
exclude_docs: refresh.py

theme:
  font: false # nothing is loaded from the network
  features: [content.code.copy, navigation.sections, navigation.footer]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
            docstring_options: { warn_missing_types: false, returns_multiple_items: false }

nav:
  - index.md
  - Tutorial: tutorial.md
  - gallery.md
  - Models:
      - models.md
      - Importing: importing.md
      - Seasons: forcing.md
      - Maps: maps.md
      - delays.md
  - Analyses:
      - results.md
      - cycles.md
      - Connections: connections.md
      - attractors.md
      - basins.md
      - Planes: planes.md
      - Claims: claims.md
      - ensembles.md
      - papers.md
  - Other ways in:
      - commands.md
      - service.md
      - pycont.md
      - pydstool.md
  - Look up:
      - Troubleshooting: troubleshooting.md
      - glossary.md
      - reference.md
      - hdf5.md
  - How it works:
      - methods.md
      - speed.md
      - architecture.md
