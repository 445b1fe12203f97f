"""`python -m saac_assets` is the `saac` command."""

from saac_assets.cli import main

main()
