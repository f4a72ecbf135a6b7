"""What the workflow changes about submitting to SLURM."""

import os
import shutil
from pathlib import Path


def wait_at_submit_limits() -> None:
    """Put our sbatch before the cluster's. It waits while a limit on submitted jobs is reached."""
    if shutil.which("sbatch"):
        folder = Path(__file__).resolve().parents[1] / "profiles/slurm/bin"
        os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"
