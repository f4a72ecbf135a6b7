rule snapshots:
    input:
        code("scripts.snapshots"),
    output:
        f"{OUT}/snapshots/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.npy",
    log:
        f"{OUT}/logs/snapshots/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.log",
    benchmark:
        f"{OUT}/benchmarks/snapshots/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.tsv"
    priority: chunk_priority
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(chunk_mb),
        runtime=retried(chunk_minutes),
    params:
        bounds=bounds,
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
        code("scripts.test_points"),
    output:
        f"{OUT}/test_points/{{problem}}.npz",
    log:
        f"{OUT}/logs/test_points/{{problem}}.log",
    benchmark:
        f"{OUT}/benchmarks/test_points/{{problem}}.tsv"
    priority: TOP_PRIORITY - 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(900),
        runtime=retried(15),
    params:
        size=settings.test_points,
        bounds=bounds,
    script:
        "../scripts/test_points.py"
