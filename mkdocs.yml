# `mkdocs build` writes the manual to site/, and `mkdocs serve` shows it. Both need the extra `docs`.
site_name: mcengine
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks:
  - scripts/site_hooks.py
validation:
  anchors: warn
