SVD = "{problem}-n{nodes}-svd-tol{tol}"
CROSS = "{problem}-n{nodes}-cross-tol{tol}"


rule compress:
    input:
        chunks=lambda wildcards: plan.chunks(wildcards.problem, wildcards.nodes),
        tests=rules.test_points.output[0],
        code=library("svd", "surrogate") + code("studies/offline.py"),
    output:
        record=f"{OUT}/offline/{SVD}.csv",
        surrogate=f"{OUT}/surrogates/{SVD}.npz",
    log:
        f"{OUT}/logs/compress/{SVD}.log",
    benchmark:
        f"{OUT}/benchmarks/compress/{SVD}.tsv"
    priority: FIRST
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(lambda wildcards: plan.build_mb(named(wildcards))),
        runtime=retried(30),
    params:
        order=settings.order,
        sampling=lambda wildcards: plan.chunk_logs(wildcards.problem, wildcards.nodes),
    script:
        "../scripts/compress.py"


use rule compress as compress_unsaved with:
    output:
        record=f"{OUT}/offline/unsaved/{SVD}.csv",
    log:
        f"{OUT}/logs/compress_unsaved/{SVD}.log",
    benchmark:
        f"{OUT}/benchmarks/compress_unsaved/{SVD}.tsv"


rule cross:
    input:
        tests=rules.test_points.output[0],
        code=lambda wildcards: library(wildcards.problem, "grid", "cross", "surrogate")
        + code("studies/offline.py")
        + MODELS
        + STREAMS,
    output:
        record=f"{OUT}/offline/{CROSS}.csv",
        surrogate=f"{OUT}/surrogates/{CROSS}.npz",
    log:
        f"{OUT}/logs/cross/{CROSS}.log",
    benchmark:
        f"{OUT}/benchmarks/cross/{CROSS}.tsv"
    priority: lambda wildcards: plan.priority(named(wildcards, "cross"))
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(lambda wildcards: plan.build_mb(named(wildcards, "cross"))),
        runtime=retried(lambda wildcards: plan.cross_minutes(named(wildcards, "cross"))),
    params:
        order=settings.order,
        seed=settings.seed,
    script:
        "../scripts/cross.py"


rule offline_table:
    input:
        lambda wildcards: [plan.record(name) for name in plan.rows(wildcards.table)[0]],
    output:
        data_file("offline_{table}"),
    log:
        f"{OUT}/logs/offline_table/{{table}}.log",
    benchmark:
        f"{OUT}/benchmarks/offline_table/{{table}}.tsv"
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(300),
        runtime=retried(5),
    params:
        skipped=lambda wildcards: [name.columns() for name in plan.rows(wildcards.table)[1]],
    script:
        "../scripts/offline_table.py"
