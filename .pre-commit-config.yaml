# The hooks run the ruff and mypy of the active environment, so they need no network and agree
# with CI. CONTRIBUTING.md says how to install them.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^scaa/.*\.py$
        pass_filenames: false
