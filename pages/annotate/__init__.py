"""The pages for listening, annotating and agreeing."""
