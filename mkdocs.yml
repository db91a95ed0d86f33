# SPDX-License-Identifier: GPL-3.0-or-later
# The manual as a searchable site: `.ci/run docs`. Its order is that of docs/index.md.
site_name: gr-isac
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins: [search, offline]
hooks: [tools/site_hooks.py]
markdown_extensions: [tables, pymdownx.superfences]
not_in_nav: /source/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
