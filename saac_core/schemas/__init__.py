"""One pandera model per table: the single source for checks, the UI and the docs."""
