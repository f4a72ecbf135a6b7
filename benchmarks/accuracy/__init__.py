"""Error against model calls: trom's default build beside three peers.

See docs/benchmarks/building.md.
"""
