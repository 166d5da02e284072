# Zensical builds the site from this file: `make docs`.
site_name: ltlkit
site_description: Learn LTLf specifications from example traces.

theme:
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  invalid_links: true
  invalid_link_anchors: true

nav:
  - index.md
  - Tutorials:
      - tutorials/noisy-sensors.md
      - tutorials/event-log.md
      - tutorials/lassos.md
      - tutorials/waveform.md
      - The Python API on a data frame: tutorials/data-frames.html
  - How-to guides:
      - guides/noise.md
      - guides/long-runs.md
      - guides/waveforms.md
      - guides/rules.md
      - guides/signals.md
      - guides/knowledge.md
      - guides/trust.md
      - guides/lassos.md
      - guides/declare.md
      - guides/checking.md
      - guides/monitoring.md
      - guides/comparing.md
      - guides/experiments.md
      - guides/plugins.md
      - guides/coming-from.md
      - guides/case-studies.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/learning.md
      - reference/logic.md
      - reference/traces.md
      - reference/times.md
      - reference/platforms.md
      - reference/benchmarks.md
      - reference/glossary.md
  - Explanation:
      - explanation/search.md
      - explanation/likely.md
      - explanation/encoding.md
      - explanation/architecture.md
      - explanation/processes.md
