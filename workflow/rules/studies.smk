for study_name, study in plan.studies.items():
    surrogates = plan.surrogates_of(study_name)

    rule:
        name:
            study_name
        input:
            surrogates=[plan.surrogate_file(name) for name in surrogates],
            code=code("scripts.study", f"studies.{study.module}", models=study.models),
        output:
            study_outputs(study_name),
        log:
            f"{OUT}/logs/studies/{study_name}.log",
        benchmark:
            f"{OUT}/benchmarks/studies/{study_name}.tsv"
        priority: TOP_PRIORITY
        conda:
            ENVIRONMENT
        # A timed study takes every core, so that it runs alone, and then uses one.
        threads: (workflow.resource_settings.cores or 1) if study.timed else 1
        resources:
            mem_mb=retried(estimates.study_mb(surrogates, study.tabulates)),
            runtime=retried(30),
        params:
            settings=study.model_dump(),
            lab=plan.lab_settings(study_name),
        script:
            "../scripts/study.py"
