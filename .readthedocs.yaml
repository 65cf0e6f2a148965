# Read the Docs builds and publishes the manual with this file.
version: 2
build:
  os: ubuntu-24.04
  tools:
    python: "3.12"
  commands:
    - make site
    - mkdir -p "$READTHEDOCS_OUTPUT"
    - cp -r site "$READTHEDOCS_OUTPUT/html"
