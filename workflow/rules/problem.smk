# A cross learns what to sample as it goes. So each round replays the build on the stored samples up to the first
# batch that is missing, and hands that batch out to jobs.
from workflow.rounds import open_problem

try:
    user_problem, fingerprint = open_problem(settings.problem)
except (TromError, OSError) as error:
    raise WorkflowError(str(error)) from None

HOME = f"results/problems/{re.sub(r'[^A-Za-z0-9_.-]', '_', settings.problem.stem)}"
WORK = f"{HOME}/rounds/{fingerprint}"
GOALS = [f"{HOME}/surrogate.npz", *([f"{HOME}/fits.txt"] if user_problem.data_files else [])]


checkpoint advance_build:
    input:
        batch_files,
    output:
        directory(f"{WORK}/asked/{{round}}"),
    log:
        f"{HOME}/logs/advance_build/{{round}}.log",
    benchmark:
        f"{HOME}/benchmarks/advance_build/{{round}}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(4000),
        runtime=retried(60),
    params:
        problem=str(settings.problem),
        store=lambda wildcards: f"{HOME}/samples",
        jobs=settings.problem_jobs,
    script:
        "../scripts/advance_build.py"


rule sample_batch:
    input:
        f"{WORK}/asked/{{round}}",
    output:
        touch(f"{WORK}/sampled/{{round}}/{{part}}.done"),
    log:
        f"{HOME}/logs/sample_batch/{{round}}-{{part}}.log",
    benchmark:
        f"{HOME}/benchmarks/sample_batch/{{round}}-{{part}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(2000),
        runtime=retried(240),
    params:
        problem=str(settings.problem),
        store=lambda wildcards: f"{HOME}/samples",
    script:
        "../scripts/sample_batch.py"


rule surrogate:
    input:
        finished_surrogate,
    output:
        surrogate=f"{HOME}/surrogate.npz",
        description=f"{HOME}/surrogate.txt",
    log:
        f"{HOME}/logs/surrogate.log",
    benchmark:
        f"{HOME}/benchmarks/surrogate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(2000),
        runtime=retried(10),
    params:
        fingerprint=fingerprint,
    script:
        "../scripts/user_surrogate.py"


rule fits:
    input:
        surrogate=rules.surrogate.output.surrogate,
        data=user_problem.data_files,
    output:
        report=f"{HOME}/fits.txt",
        json=f"{HOME}/fits.json",
    log:
        f"{HOME}/logs/fits.log",
    benchmark:
        f"{HOME}/benchmarks/fits.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(2000),
        runtime=retried(240),
    params:
        problem=str(settings.problem),
        fit=user_problem.settings.fit.model_dump(),
    script:
        "../scripts/user_fits.py"
