site_name: labor-estim
strict: true
use_directory_urls: false  # so that the built pages open from the disk
hooks: [docs/site/pages.py]
extra_css: [docs/site/tables.css]
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [tables, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/arguments.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
            show_signature: false

nav:
  - Home: README.md
  - Getting started:
      - docs/first-estimate.md
      - docs/tutorial.md
      - docs/dynare.md
  - How to:
      - docs/store.md
      - docs/data.md
      - docs/data-files.md
      - docs/cps.md
      - docs/calibration.md
      - docs/fitting.md
      - docs/sampling.md
      - docs/runs.md
      - docs/analysis.md
      - docs/forecasting.md
      - docs/comparison.md
      - docs/equations.md
      - docs/models.md
  - Methods:
      - docs/filters.md
      - docs/errors.md
      - docs/solver.md
      - docs/performance.md
      - docs/methods.md
  - The models:
      - docs/akl.md
      - docs/present.md
      - docs/elsby-michaels.md
      - docs/fujita-nakajima.md
      - docs/morales-jimenez.md
      - docs/hussey.md
      - docs/dmp.md
      - docs/replication.md
  - Reference:
      - docs/commands.md
      - docs/flags.md
      - docs/reference.md
      - docs/limits.md
      - CHANGELOG.md
      - ARCHITECTURE.md
