"""Users' files to checked frames. One layer opens every format; each kind of file has a reader.

A reader names its columns in a `Layout`, loops over `tables.read_batches`, and parses each column
with a method of `Batch`, which stops at a bad cell or sets its row aside.
"""
