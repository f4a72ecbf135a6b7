"""What jobs need to run: logs, records of their origin, compiled kernels and the cluster."""
