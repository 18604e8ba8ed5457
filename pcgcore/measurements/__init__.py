"""Timings and loudness that are measured on a marked recording, such as the heart rate."""
