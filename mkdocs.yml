site_name: mtinv
site_description: Moment tensors from regional seismograms
use_directory_urls: false  # so that site/index.html opens from the disk

theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
  navigation_depth: 2
  sticky_navigation: false  # it scrolls the search box out of view
extra_css: [site.css]
hooks: [docs/search/hook.py]  # so that the search answers from the disk too
exclude_docs: /search/

# `make docs` is strict, so each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial:
      - From download to report: tutorial.md
  - How-to:
      - Solve an event: operations.md
      - Read the report: report.md
      - Review an event: review.md
      - An event's history: history.md
      - Download and catalogue: catalogues.md
      - Watch a network: watching.md
      - Move from MTINV: from-mtinv.md
      - Find a centroid: cmt3d.md
      - Pick windows: windows.md
  - Reference:
      - Commands: commands.md
      - Terms and conventions: conventions.md
      - Warnings: warnings.md
      - Records and responses: records.md
      - File formats: formats.md
      - Python API: api.md
      - Architecture: architecture.md
  - Methods:
      - The inversion: methods.md
      - Green's functions: greens-functions.md
      - Uncertainty: uncertainty.md
      - Validation: validation.md
      - Performance: performance.md
