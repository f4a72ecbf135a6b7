rule snapshots:
    input:
        lambda wildcards: library(wildcards.problem, "grid") + MODELS,
    output:
        f"{OUT}/snapshots/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.npy",
    log:
        f"{OUT}/logs/snapshots/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.log",
    benchmark:
        f"{OUT}/benchmarks/snapshots/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.tsv"
    priority: lambda wildcards: plan.priority(named(wildcards))
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(lambda wildcards: plan.chunk_mb(wildcards.problem, chunk_points(wildcards))),
        runtime=retried(lambda wildcards: plan.minutes(wildcards.problem, chunk_points(wildcards))),
    script:
        "../scripts/snapshots.py"


use rule snapshots as scratch_snapshots with:
    output:
        temp(f"{OUT}/scratch/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.npy"),
    log:
        f"{OUT}/logs/scratch/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.log",
    benchmark:
        f"{OUT}/benchmarks/scratch/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.tsv"


rule test_points:
    input:
        lambda wildcards: library(wildcards.problem, "grid") + MODELS + STREAMS,
    output:
        f"{OUT}/test_points/{{problem}}.npz",
    log:
        f"{OUT}/logs/test_points/{{problem}}.log",
    benchmark:
        f"{OUT}/benchmarks/test_points/{{problem}}.tsv"
    priority: FIRST - 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(900),
        runtime=retried(15),
    params:
        seed=settings.seed,
        size=settings.test_points,
        repeats=settings.repeats,
    script:
        "../scripts/test_points.py"
