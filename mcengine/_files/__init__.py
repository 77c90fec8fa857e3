"""The file reader. Only `read_series`, `screen` and the command line call it.

A file passes through these steps, which `reader` joins:

1. Bytes become cells: `archives`, `formats` and `delimiters`.
2. The table is found among the titles and footers: `pattern`, `headers` and `body`. If its series
   run along the rows, `along` turns it.
3. Its times and its series are told apart: `layouts`, with `columns`, `stacks` and `across`.
4. The cells of a series become numbers: `values`.
"""
