SVD = "{problem}-n{nodes}-svd-tol{tol}"
CROSS = "{problem}-n{nodes}-cross-tol{tol}"


rule factorise:
    input:
        chunks=lambda wildcards: plan.chunks(wildcards.problem, int(wildcards.nodes)),
        code=code("scripts.factorise"),
    output:
        f"{OUT}/spectra/{SVD}.npz",
    log:
        f"{OUT}/logs/factorise/{SVD}.log",
    benchmark:
        f"{OUT}/benchmarks/factorise/{SVD}.tsv"
    priority: TOP_PRIORITY
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(1200),
        runtime=retried(30),
    script:
        "../scripts/factorise.py"


rule compress:
    input:
        chunks=lambda wildcards: plan.chunks(wildcards.problem, int(wildcards.nodes)),
        spectrum=lambda wildcards: plan.spectrum(SurrogateName.from_wildcards(wildcards, "svd")),
        tests=rules.test_points.output[0],
        code=code("scripts.compress"),
    output:
        row=f"{OUT}/offline/{SVD}.csv",
        surrogate=f"{OUT}/surrogates/{SVD}.npz",
    log:
        f"{OUT}/logs/compress/{SVD}.log",
    benchmark:
        f"{OUT}/benchmarks/compress/{SVD}.tsv"
    priority: TOP_PRIORITY
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(svd_mb),
        runtime=retried(30),
    params:
        order=settings.order,
        bounds=bounds,
        sampling=lambda wildcards: plan.chunk_logs(wildcards.problem, int(wildcards.nodes)),
    script:
        "../scripts/compress.py"


use rule compress as compress_unsaved with:
    output:
        row=f"{OUT}/offline/unsaved/{SVD}.csv",
    log:
        f"{OUT}/logs/compress_unsaved/{SVD}.log",
    benchmark:
        f"{OUT}/benchmarks/compress_unsaved/{SVD}.tsv"


rule cross:
    input:
        tests=rules.test_points.output[0],
        code=code("scripts.cross"),
    output:
        row=f"{OUT}/offline/{CROSS}.csv",
        surrogate=f"{OUT}/surrogates/{CROSS}.npz",
    log:
        f"{OUT}/logs/cross/{CROSS}.log",
    benchmark:
        f"{OUT}/benchmarks/cross/{CROSS}.tsv"
    priority: cross_priority
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(cross_mb),
        runtime=retried(cross_minutes),
    params:
        order=settings.order,
        bounds=bounds,
        seed=settings.seed,
        rounded=settings.round_cross,
    script:
        "../scripts/cross.py"


rule offline_table:
    input:
        rows=lambda wildcards: [plan.row_file(name) for name in plan.built_rows(wildcards.table)],
    output:
        data_file("offline_{table}"),
    log:
        f"{OUT}/logs/offline_table/{{table}}.log",
    benchmark:
        f"{OUT}/benchmarks/offline_table/{{table}}.tsv"
    priority: TOP_PRIORITY
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(300),
        runtime=retried(5),
    params:
        points=settings.test_points,
        skipped=lambda wildcards: [name.columns() for name in plan.skipped_rows(wildcards.table)],
    script:
        "../scripts/offline_table.py"
