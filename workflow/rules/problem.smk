# A user's problem: check the stored samples, then call the model in rounds (own_problem/rounds.py).
GOALS = [f"{HOME}/rounds/lock", checked_results]


# Snakemake locks the files that a run will write, as far as it knows them at the start. This one
# keeps a second run out of the first one's rounds.
rule lock_problem:
    output:
        f"{HOME}/rounds/lock",
    log:
        f"{HOME}/logs/lock_problem.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        run=THIS_RUN,
    shell:
        "echo {params.run} >{output:q} 2>{log:q}"


# Only running the model shows every edit, so each run of the workflow begins with this job.
checkpoint check_samples:
    output:
        f"{WORK}/model.json",
    log:
        f"{HOME}/logs/check_samples/{{run}}.log",
    benchmark:
        f"{HOME}/benchmarks/check_samples/{{run}}.tsv"
    conda:
        ENVIRONMENT
    threads: MODEL_THREADS
    resources:
        mem_mb=retried(estimates.model_mb(user_problem)),
        runtime=retried(estimates.model_minutes(user_problem, estimates.CHECK_CALLS)),
    params:
        problem=problem_file,
    script:
        "../scripts/check_samples.py"


checkpoint advance:
    input:
        batch_files,
    output:
        directory(f"{WORK}/asked/{{round}}"),
    log:
        f"{HOME}/logs/advance/{{run}}-{{round}}.log",
    benchmark:
        f"{HOME}/benchmarks/advance/{{run}}-{{round}}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(4000),
        runtime=retried(60),
    params:
        problem=problem_file,
    script:
        "../scripts/advance.py"


rule sample_batch:
    input:
        f"{WORK}/asked/{{round}}",
    output:
        f"{WORK}/sampled/{{round}}/{{part}}x{{calls}}.done",
    log:
        f"{HOME}/logs/sample_batch/{{run}}-{{round}}-{{part}}x{{calls}}.log",
    benchmark:
        f"{HOME}/benchmarks/sample_batch/{{run}}-{{round}}-{{part}}x{{calls}}.tsv"
    conda:
        ENVIRONMENT
    threads: MODEL_THREADS
    resources:
        mem_mb=retried(estimates.model_mb(user_problem)),
        runtime=retried(batch_minutes),
    params:
        problem=problem_file,
    script:
        "../scripts/sample_batch.py"


# Snakemake does not see that a rule right behind a checkpoint is out of date, so this one stands
# between.
rule last_round:
    input:
        last_round_folder,
    output:
        f"{WORK}/last_round.txt",
    log:
        f"{HOME}/logs/last_round/{{run}}.log",
    benchmark:
        f"{HOME}/benchmarks/last_round/{{run}}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(100),
        runtime=retried(10),
    shell:
        "printf %s {input:q} >{output:q} 2>{log:q}"
