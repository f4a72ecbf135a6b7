"""What jobs need while they run: logs, records of their origin, compiled kernels and the cluster."""
