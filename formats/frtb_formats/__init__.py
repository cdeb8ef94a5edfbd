"""Users' files in, and figures out.

`frtb_formats.book.read_book` reads CRIF and market files; `frtb_formats.export` writes figures.
Nothing is imported here, so that a command which reads no file does not load Polars.
"""
