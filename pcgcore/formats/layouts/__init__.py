"""Dataset layouts: which files in a folder are recordings, and what is known about each."""
