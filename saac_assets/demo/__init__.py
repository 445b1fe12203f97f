"""The demo project: a simulated region, written as the files that a real project holds."""
