"""People's edits, label sets, queues and agreement."""
