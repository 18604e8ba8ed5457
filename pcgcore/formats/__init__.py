"""Reading and writing files. Nothing here knows of a workspace.

- Signals: `channels` reads a recording of any kind, through `audio`, `wfdb_records` and `numeric`. That last one
  builds on `edf`, `matlab`, `text_tables`, `preambles` and `time_columns`.
- Label sheets: `sheets`, built on `sheet_columns`, `tables` and `text`.
- Marks on a recording: the package `annotations`.
- Whole datasets: the package `layouts`, with `archives` for zips and `physionet` for downloads.
"""
