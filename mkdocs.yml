site_name: nexica
site_description: Find which places on a road network cause slowdowns elsewhere.
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages also open from a folder, with no server

nav:
  - Home: index.md
  - Tutorial: guide.md
  - Using it:
      - inputs.md
      - stations.md
      - cli.md
      - report.md
      - compare.md
      - storage.md
      - backend.md
  - How it works:
      - priorities.md
      - roads.md
      - detectors.md
      - method.md
      - sources.md
  - Evidence:
      - evaluation.md
      - results.md
      - performance.md
  - Reference:
      - api.md
      - glossary.md
      - platforms.md
      - CHANGELOG.md
  - Development:
      - CONTRIBUTING.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the default fonts come from Google's servers
  icon:
    logo: material/highway
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks: [tools/site_hooks.py]
watch: [nexica, CHANGELOG.md, CONTRIBUTING.md]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
