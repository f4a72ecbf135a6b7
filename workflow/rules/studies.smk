for study_name, study in plan.studies.items():
    needed = plan.needs(study_name)

    rule:
        name:
            study_name
        input:
            surrogates=[plan.surrogate(name) for name in needed],
            code=library(
                *study.families, "grid", "surrogate", "inverse", *["posterior"] * (study.module == "posteriors")
            )
            + code(f"studies/{study.module}.py", "studies/lab.py", *study.other_code)
            + MODELS
            + STREAMS,
        output:
            study_outputs(study_name),
        log:
            f"{OUT}/logs/studies/{study_name}.log",
        benchmark:
            f"{OUT}/benchmarks/studies/{study_name}.tsv"
        priority: FIRST
        conda:
            ENVIRONMENT
        # A timed study takes every core, so that it runs alone, and then uses one.
        threads: (workflow.resource_settings.cores or 1) if study.timed else 1
        resources:
            mem_mb=retried(1200 + 1.3 * max(map(plan.surrogate_mb, needed), default=0)),
            runtime=retried(30),
        params:
            study=plan.study_settings(study_name),
        script:
            "../scripts/study.py"
