CONVERGENCE = settings.convergence
CONVERGENCE_PROBLEM = f"heat1-h{CONVERGENCE.cells}"


rule convergence_truths:
    input:
        code("scripts.convergence_truths", models=["heat"]),
    output:
        f"{OUT}/convergence/truths.npz",
    log:
        f"{OUT}/logs/convergence/truths.log",
    benchmark:
        f"{OUT}/benchmarks/convergence/truths.tsv"
    priority: TOP_PRIORITY - 1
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
        chunks=lambda wildcards: plan.chunks(CONVERGENCE_PROBLEM, int(wildcards.nodes)),
        truths=rules.convergence_truths.output[0],
        code=code("scripts.convergence_grid"),
    output:
        f"{OUT}/convergence/n{{nodes}}.csv",
    log:
        f"{OUT}/logs/convergence/n{{nodes}}.log",
    benchmark:
        f"{OUT}/benchmarks/convergence/n{{nodes}}.tsv"
    priority: TOP_PRIORITY
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        # Some four copies of the snapshots, at 2 kB for each grid point.
        mem_mb=retried(lambda wildcards: 900 + int(wildcards.nodes) ** 3 / 100),
        runtime=retried(30),
    params:
        settings=CONVERGENCE.model_dump(),
    script:
        "../scripts/convergence_grid.py"


rule convergence:
    input:
        grids=expand(rules.convergence_grid.output, nodes=sorted(set(CONVERGENCE.nodes))),
        code=code("scripts.convergence"),
    output:
        errors=data_file("convergence"),
        rates=data_file("convergence_rates"),
    log:
        f"{OUT}/logs/convergence/rates.log",
    benchmark:
        f"{OUT}/benchmarks/convergence/rates.tsv"
    priority: TOP_PRIORITY
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(300),
        runtime=retried(5),
    script:
        "../scripts/convergence.py"
