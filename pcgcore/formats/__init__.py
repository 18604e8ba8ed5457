"""Reading and writing files. Nothing here knows of a workspace.

- Signals: `channels` reads a recording of any kind, through `audio`, `numeric` and `wfdb_records`.
- Label sheets: `sheets`, built on `sheet_columns`, `tables` and `text`.
- Marks on a recording: the package `annotations`.
- Whole datasets: the package `layouts`, with `archives` for zips and `physionet` for downloads.
"""
