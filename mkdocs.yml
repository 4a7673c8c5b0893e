site_name: whichw
strict: true
use_directory_urls: false  # so that the site also opens from disk
exclude_docs: /tools/
theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
extra_css: [site.css]
markdown_extensions:
  - toc: {toc_depth: 2}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Contents: index.md
  - Tutorial:
      - tutorial/first-analysis.md
  - Guides:
      - guide/data.md
      - guide/dashboard.md
      - guide/explore.md
      - guide/compare.md
      - guide/diagnose.md
      - guide/search.md
      - guide/local.md
      - guide/entropy.md
      - guide/simulate.md
      - guide/publish.md
      - guide/studies.md
      - guide/teaching.md
      - guide/deployment.md
  - Reference:
      - reference/python.md
      - reference/functions.md
      - reference/classes.md
      - reference/figures.md
      - reference/command-line.md
      - reference/data.md
      - reference/examples.md
      - reference/formulas.md
      - reference/recipes.md
      - reference/weights-files.md
      - reference/study-format.md
      - reference/limits.md
      - reference/models.md
      - reference/panels.md
      - reference/standard-errors.md
      - reference/tests.md
      - reference/numerics.md
      - reference/comparing.md
      - reference/diagnosing.md
      - reference/searching.md
      - reference/local.md
      - reference/entropy.md
      - reference/designs.md
      - reference/references.md
  - Validation:
      - validation/anselin.md
      - validation/against-r.md
      - validation/simulations.md
      - validation/performance.md
  - Development:
      - development/architecture.md
      - development/checks.md
      - development/extending.md
