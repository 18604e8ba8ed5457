"""Speed, memory and accuracy on the public data. Run one with `python -m benchmarks.NAME`."""
