"""Speed and cost against fair peers in the same run: python -m benchmarks [NAME ...]."""
