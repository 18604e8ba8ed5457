"""Reading and writing annotation files.

`files` is the way in for the files of one recording, and `table` for the one CSV of a whole dataset. Every reader of
one recording takes the path, the recording's rate in Hz and its length in samples, and returns spans by tier.
"""
