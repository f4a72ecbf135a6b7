import psutil
import pytest

from trom._support.limits import memory_limit

JOB = "slurm/uid_1/job_7"


@pytest.mark.parametrize(
    ("line", "limits"),
    [
        (
            f"0::/{JOB}/step_0",
            {f"{JOB}/step_0/memory.max": "max", f"{JOB}/memory.max": "5000", "memory.max": "9000"},
        ),
        (f"4:cpu,memory:/{JOB}/step_0", {f"memory/{JOB}/memory.limit_in_bytes": "5000"}),
        ("0::/hidden/by/the/container", {"memory.max": "5000"}),
    ],
)
def test_the_limit_is_the_least_of_the_jobs_cgroups(line, limits, tmp_path):
    files = {"proc/self/cgroup": f"2:pids:/\n{line}"} | {
        f"sys/fs/cgroup/{name}": text for name, text in limits.items()
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory_limit(tmp_path) == 5000


def test_without_cgroups_it_is_the_machines(tmp_path):
    assert memory_limit(tmp_path) == psutil.virtual_memory().total
