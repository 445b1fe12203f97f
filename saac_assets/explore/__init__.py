"""`saac explore`: a local map of a project's results.

`counties` and `cells` read a `Scene` from the warehouse, `server` hands it to the page in `static`.
"""
