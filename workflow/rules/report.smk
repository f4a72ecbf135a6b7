rule table:
    input:
        data=lambda wildcards: data_file(TABLE_SOURCES[wildcards.name]),
        published=papers_values,
        code=code("scripts.table"),
    output:
        csv=report(
            f"{OUT}/tables/{{name}}.csv",
            caption="../report/table.rst",
            category="Tables",
            labels=table_label,
        ),
        markdown=f"{OUT}/tables/{{name}}.md",
        latex=f"{OUT}/tables/{{name}}.tex",
    log:
        f"{OUT}/logs/table/{{name}}.log",
    benchmark:
        f"{OUT}/benchmarks/table/{{name}}.tsv"
    wildcard_constraints:
        name="|".join(TABLE_SOURCES),
    priority: TOP_PRIORITY
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(300),
        runtime=retried(5),
    params:
        scale=settings.scale,
    script:
        "../scripts/table.py"


rule figure:
    input:
        data=lambda wildcards: [data_file(name) for name in ALL_FIGURES[wildcards.name].data],
        code=code("scripts.figure", "figures.{name}"),
    output:
        pdf=f"{OUT}/figures/{{name}}.pdf",
        png=report(
            f"{OUT}/figures/{{name}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels=lambda wildcards: {"figure": ALL_FIGURES[wildcards.name].title},
        ),
    log:
        f"{OUT}/logs/figure/{{name}}.log",
    benchmark:
        f"{OUT}/benchmarks/figure/{{name}}.tsv"
    wildcard_constraints:
        name="|".join(ALL_FIGURES),
    priority: TOP_PRIORITY
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(500),
        runtime=retried(5),
    params:
        scale=figure_scale,
        caption=lambda wildcards: ALL_FIGURES[wildcards.name].caption,
    script:
        "../scripts/figure.py"


rule scorecard:
    input:
        data=[data_file(name) for name in sorted({*TABLE_SOURCES.values(), "lemma_bound"})],
        published=[str(published_file(name)) for name in PUBLISHED_TABLES],
        code=code("scripts.scorecard"),
    output:
        report(
            f"{OUT}/scorecard.csv",
            caption="../report/scorecard.rst",
            category="Summary",
            labels={"file": "scorecard"},
        ),
    log:
        f"{OUT}/logs/scorecard.log",
    benchmark:
        f"{OUT}/benchmarks/scorecard.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(400),
        runtime=retried(5),
    script:
        "../scripts/scorecard.py"


rule summary:
    input:
        scorecard=rules.scorecard.output[0],
        tables=rules.tables.input,
        figures=rules.figures.input,
        code=code("scripts.summary"),
    output:
        markdown=f"{OUT}/README.md",
        tables=f"{OUT}/tables.md",
        differing=f"{OUT}/differing.md",
        config=f"{OUT}/config.yaml",
        verdict=f"{OUT}/verdict.txt",
        page=report(
            f"{OUT}/summary.html",
            caption="../report/summary.rst",
            category="Summary",
            labels={"file": "all results beside the paper's"},
        ),
    log:
        f"{OUT}/logs/summary.log",
    benchmark:
        f"{OUT}/benchmarks/summary.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(400),
        runtime=retried(5),
    params:
        config=settings.model_dump(
            mode="json", exclude={"problem", "problem_jobs", "peers"}, exclude_none=True
        ),
    script:
        "../scripts/summary.py"


# It declares no output. The committed copies exist in a fresh clone, and Snakemake would then build
# nothing.
rule reference:
    input:
        rules.summary.output.markdown,
        rules.summary.output.tables,
        rules.summary.output.differing,
        rules.summary.output.config,
        rules.scorecard.output,
        rules.tables.input,
        rules.figures.input,
        [file for study in plan.studies for file in study_outputs(study)],
        [data_file(name) for name in (*TABLE_SOURCES.values(), "convergence")],
    log:
        f"{OUT}/logs/reference.log",
    benchmark:
        f"{OUT}/benchmarks/reference.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(300),
        runtime=retried(5),
    params:
        scale=settings.scale,
    script:
        "../scripts/reference.py"
