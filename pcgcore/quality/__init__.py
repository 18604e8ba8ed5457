"""Quality indices, verdicts and duplicates."""
