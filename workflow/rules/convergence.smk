CONVERGENCE = settings.convergence
CONVERGENCE_PROBLEM = f"heat1-h{CONVERGENCE.cells}"
CONVERGENCE_CODE = library("inverse", "surrogate") + code("studies/convergence.py")


rule convergence_truths:
    input:
        library("heat", "grid") + CONVERGENCE_CODE + MODELS + STREAMS,
    output:
        f"{OUT}/convergence/truths.npz",
    log:
        f"{OUT}/logs/convergence/truths.log",
    benchmark:
        f"{OUT}/benchmarks/convergence/truths.tsv"
    priority: FIRST - 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(900),
        runtime=retried(20),
    params:
        problem=CONVERGENCE_PROBLEM,
        seed=settings.seed,
        truths=CONVERGENCE.truths,
        lam=CONVERGENCE.lam,
        reference=CONVERGENCE.reference,
    script:
        "../scripts/convergence_truths.py"


rule convergence_grid:
    input:
        chunks=lambda wildcards: plan.chunks(CONVERGENCE_PROBLEM, wildcards.nodes),
        truths=rules.convergence_truths.output[0],
        code=library("svd") + CONVERGENCE_CODE,
    output:
        f"{OUT}/convergence/n{{nodes}}.csv",
    log:
        f"{OUT}/logs/convergence/n{{nodes}}.log",
    benchmark:
        f"{OUT}/benchmarks/convergence/n{{nodes}}.tsv"
    priority: FIRST
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(lambda wildcards: 900 + int(wildcards.nodes) ** 3 / 100),
        runtime=retried(30),
    params:
        settings=CONVERGENCE.model_dump(),
    script:
        "../scripts/convergence_grid.py"


rule convergence:
    input:
        grids=expand(rules.convergence_grid.output, nodes=sorted(set(CONVERGENCE.nodes))),
        code=code("studies/rates.py"),
    output:
        errors=data_file("convergence"),
        rates=data_file("convergence_rates"),
    log:
        f"{OUT}/logs/convergence/rates.log",
    benchmark:
        f"{OUT}/benchmarks/convergence/rates.tsv"
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(300),
        runtime=retried(5),
    script:
        "../scripts/convergence.py"
