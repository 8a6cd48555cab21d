# `make site` builds the manual into site/. Its pages load nothing from the network.
site_name: stnolib
site_description: When do spin-torque oscillators synchronize?
use_directory_urls: false # so that the pages also open as plain files
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  theme/*.py
  __pycache__/
hooks: [docs/theme/hooks.py]
extra_css: [theme/extra.css]

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            filters: ["!^_"]

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Home: index.md
  - Which model, and which section?: choose.md
  - Tutorials:
      - My device: tutorial.md
      - My data: tutorial-fit.md
      - The paper: tutorial-paper.md
      - Gallery: gallery.md
  - How to:
      - Find the thresholds: thresholds.md
      - Sweep any parameter: axes.md
      - Get frequency and linewidth: characteristics.md
      - Find the switching currents: switching.md
      - Follow every rest and orbit: branches.md
      - Sweep up and down: sweeps.md
      - Lock to a microwave source: injection.md
      - Lock through a circuit: circuit.md
      - Find how likely locking is: basins.md
      - Add thermal noise: thermal.md
      - Simulate an array: arrays.md
      - Find the peaks in spectra: traces.md
      - Fit measured data: fit.md
      - Get error bars and the yield: spread.md
      - Check with OOMMF: micromagnetics.md
      - Read, rerun and archive results: results.md
      - Work in a notebook: notebooks.md
      - Run on a cluster: cluster.md
      - Come from mumax3, OOMMF or cmtj: other-programs.md
  - Models:
      - Macrospins: models.md
      - Stacks: stacks.md
      - Vortices: vortex.md
      - The universal oscillator: universal.md
      - The pendulum for any oscillator: phase-amplitude.md
      - Units and signs: units.md
  - Methods:
      - How a run is computed: numerics.md
      - How states are found and followed: continuation.md
      - How peaks are fitted: peaks.md
      - Performance: performance.md
  - The paper:
      - What is reproduced: paper.md
      - Pendulums: pendulums.md
      - Auto-oscillators: auto-oscillators.md
      - Transients: transients.md
      - The refined model: refined.md
      - Literature: literature.md
  - Reference:
      - Glossary: glossary.md
      - Commands: interface.md
      - Python: python.md
      - The study file: study-file.md
      - The data file: measurements.md
      - Trace files: trace-files.md
      - Tables: tables.md
      - Faults: faults.md
  - The project:
      - Changes: CHANGELOG.md
      - Contributing: CONTRIBUTING.md
      - Architecture: architecture.md
