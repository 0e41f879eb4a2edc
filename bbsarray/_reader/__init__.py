"""Rows in files.

`read` maps an `npy` file, and has `parse` take a text file through these steps: `text` decodes it
and splits it into cells, `table` sets `titles`, a `header` and an index apart from the rows, and
`sites`, `tidy` or `runs` turns the rows into values, which get their `labels`. Where no format is
given, `detect` finds it. `write` makes files that `read` reads back.
"""
