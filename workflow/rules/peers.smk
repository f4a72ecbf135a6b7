PEERS = settings.peers
PEER_PROBLEM = f"heat2-h{PEERS.cells}"
PEER_CHUNKS = [
    f"{OUT}/peers/{chunk.split('/', 3)[3]}" for chunk in plan.chunks(PEER_PROBLEM, PEERS.nodes)
]
TTPY_PYTHON = ROOT / ".venv-ttpy" / "bin" / "python"


rule peers:
    input:
        figure_files("error_by_calls"),
        data_file("ttpy_checks"),


# The comparison uses the library's own `Heat(inclusions=2)`, whose box is the printed one.
use rule snapshots as peer_snapshots with:
    output:
        f"{OUT}/peers/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.npy",
    log:
        f"{OUT}/logs/peers/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.log",
    benchmark:
        f"{OUT}/peers/benchmarks/{{problem}}-n{{nodes}}/{{start}}-{{stop}}.tsv"
    params:
        bounds={},


rule peer_tensor:
    input:
        chunks=PEER_CHUNKS,
        code=code("scripts.peer_tensor"),
    output:
        f"{OUT}/peers/tensor.npz",
    log:
        f"{OUT}/logs/peers/tensor.log",
    benchmark:
        f"{OUT}/peers/benchmarks/tensor.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(3000),
        runtime=retried(10),
    params:
        nodes=PEERS.nodes,
        tol=settings.tol,
        seed=settings.seed,
    script:
        "../scripts/peer_tensor.py"


rule ttpy:
    input:
        tensor=rules.peer_tensor.output[0],
        script=str(ROOT / "workflow/scripts/ttpy_side.py"),
    output:
        f"{OUT}/peers/ttpy.npz",
    log:
        f"{OUT}/logs/peers/ttpy.log",
    benchmark:
        f"{OUT}/peers/benchmarks/ttpy.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(3000),
        runtime=retried(30),
    params:
        python=str(TTPY_PYTHON),
        tols=PEERS.ttpy_tols,
    shell:
        "test -x {params.python:q} || {{ echo 'ttpy is not built; run make ttpy' >&2; exit 1; }}; "
        "{params.python:q} {input.script:q} {input.tensor:q} {output:q} {params.tols} >{log:q} 2>&1"


rule peer_comparison:
    input:
        tensor=rules.peer_tensor.output[0],
        ttpy=rules.ttpy.output[0],
        chunks=PEER_CHUNKS,
        code=code("scripts.peer_comparison", models=["heat"]),
    output:
        errors=data_file("peers"),
        checks=data_file("ttpy_checks"),
    log:
        f"{OUT}/logs/peers/comparison.log",
    benchmark:
        f"{OUT}/peers/benchmarks/comparison.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(3000),
        runtime=retried(30),
    params:
        settings=PEERS.model_dump(),
        order=settings.order,
        seed=settings.seed,
        size=settings.test_points,
        repeats=settings.repeats,
    script:
        "../scripts/peer_comparison.py"
