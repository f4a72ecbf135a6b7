# Every table and figure of the paper; or, with --config problem=FILE, a user's own problem.

from snakemake.utils import min_version

from trom._support.limits import memory_limit
from trom.errors import TromError
from workflow.planning.catalogue import ROOT
from workflow.planning.config import load_config
from workflow.running.cluster import wait_at_submit_limits

min_version("9.27")

try:
    settings = load_config(ROOT / "config", config)
except TromError as error:
    raise WorkflowError(str(error)) from None

# Snakemake counts memory only if it is given a limit. On a cluster the scheduler has its own.
if workflow.is_main_process and workflow.local_exec and "mem_mb" not in workflow.global_resources:
    workflow.register_resource("mem_mb", int(0.8 * memory_limit() / 1e6))


# With a limit on the rate of jobs, every finished job leaves the scheduler one more round to run
# each second, until it takes a whole core. We never come near the default limit, so only one that
# the user has changed is kept.
onstart:
    limit = workflow.scheduler.job_rate_limiter
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None
    wait_at_submit_limits()


include: "workflow/rules/common.smk"


if settings.problem:

    include: "workflow/rules/problem_functions.smk"
    include: "workflow/rules/problem.smk"

    if FIT.calibrate:

        include: "workflow/rules/problem_calibration.smk"

    else:

        include: "workflow/rules/problem_build.smk"

else:

    report: "workflow/report/workflow.rst"

    include: "workflow/rules/paper_functions.smk"
    include: "workflow/rules/targets.smk"
    include: "workflow/rules/snapshots.smk"
    include: "workflow/rules/surrogates.smk"
    include: "workflow/rules/studies.smk"
    include: "workflow/rules/convergence.smk"
    include: "workflow/rules/report.smk"
    include: "workflow/rules/peers.smk"


rule all:
    default_target: True
    input:
        *GOALS,
