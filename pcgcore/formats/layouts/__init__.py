"""Dataset layouts: which files in a folder are recordings, and what is known about each.

`detect.plan_import` is the way in. It lists the recordings in a `plan.Plan`, and offers that to each layout's
`describe`, which fills in the labels, patients, sources and sites if it recognises the folder.
"""
