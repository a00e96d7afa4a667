site_name: attitude
site_description: Spacecraft attitude in Python, with every convention stated

# The built site opens from a folder, and asks the network for nothing. Only its search needs
# a server, such as `mkdocs serve`.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [style.css]

# Only what also reads well as a plain file.
markdown_extensions:
  - pymdownx.highlight:
      extend_pygments_lang: [{name: python, lang: pycon}]
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/read-telemetry.md
      - guides/mission-kernels.md
      - guides/plan-a-day.md
      - guides/repair-and-report.md
      - guides/large-data.md
      - guides/add-a-format.md
  - Background:
      - conventions.md
      - glossary.md
      - coming-from.md
  - Reference:
      - reference/histories.md
      - reference/motion.md
      - reference/analysis.md
      - reference/plots.md
      - reference/archives.md
      - reference/command-line.md
      - Files:
          - reference/formats.md
          - reference/tables.md
          - reference/containers.md
          - reference/missions.md
          - reference/ccsds.md
          - reference/stk.md
          - reference/spice.md
          - reference/own-files.md
          - reference/plug-ins.md
      - Python interface:
          - Overview: reference/api/index.md
          - reference/api/rotations.md
          - reference/api/time.md
          - reference/api/histories.md
          - reference/api/files.md
          - reference/api/motion.md
          - reference/api/analysis.md
          - reference/api/plots.md
          - reference/api/plug-ins.md
          - reference/api/errors.md
  - The project:
      - performance.md
      - architecture.md
