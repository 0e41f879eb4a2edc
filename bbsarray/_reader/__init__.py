"""Rows from strings, arrays and files, and back to text.

`from_data` takes Python objects. `read` maps a .npy file, or has `parse` take a text file through
these steps:

1. `text` decodes it and splits its lines into fields. `printed` does that for bracketed lists.
2. `table` separates the rows from titles (`style`), and from a header and an index.
3. `sites`, `tidy` or `run_lengths` turns the fields into values, by the `alphabet`. `sites` also
   detects the format, unless it is given.
4. `labels` arranges the rows along their dimensions.

A *field* is the text between two delimiters of a line. A *row string* has one character a site, as
0110 has, and is what the format "words" holds.
"""
