"""Users' files in, and figures out.

`frtb_formats.book.read_book` reads users' files, and `frtb_formats.export` writes figures.
`frtb_formats.frames` gives them as Polars or pandas frames.
Nothing is imported here, so that a command which reads no file does not load Polars.
"""
