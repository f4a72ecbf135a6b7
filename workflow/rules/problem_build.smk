# Publish the surrogate that the rounds have built, and fit the data on it.
rule surrogate:
    input:
        finished_rounds,
    output:
        surrogate=f"{HOME}/surrogate.npz",
        description=f"{HOME}/surrogate.txt",
    log:
        f"{HOME}/logs/surrogate.log",
    benchmark:
        f"{HOME}/benchmarks/surrogate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(2000),
        runtime=retried(10),
    params:
        record=lambda wildcards: str(home.published_record),
    script:
        "../scripts/user_surrogate.py"


rule fits:
    input:
        surrogate=rules.surrogate.output.surrogate,
        data=[str(file) for file in user_problem.data_files if "{" not in str(file)],
    output:
        report=f"{HOME}/fits.txt",
        json=f"{HOME}/fits.json",
        table=f"{HOME}/fits.csv",
    log:
        f"{HOME}/logs/fits.log",
    benchmark:
        f"{HOME}/benchmarks/fits.tsv"
    conda:
        ENVIRONMENT
    threads: MODEL_THREADS if FIT.refine else 1
    resources:
        mem_mb=retried(estimates.fits_mb(user_problem)),
        runtime=retried(estimates.fits_minutes(user_problem)),
    params:
        problem=problem_file,
        store=str(home.store),
        fit=lambda wildcards: FIT.model_dump(exclude={"posterior"}),
        other_data=data_with_braces,
    script:
        "../scripts/user_fits.py"


rule posteriors:
    input:
        **rules.fits.input,
    output:
        report=f"{HOME}/posteriors.txt",
        json=f"{HOME}/posteriors.json",
        draws=f"{HOME}/posteriors.csv",
    log:
        f"{HOME}/logs/posteriors.log",
    benchmark:
        f"{HOME}/benchmarks/posteriors.tsv"
    conda:
        ENVIRONMENT
    threads: MODEL_THREADS if FIT.refine else 1
    resources:
        mem_mb=retried(estimates.fits_mb(user_problem)),
        runtime=retried(estimates.fits_minutes(user_problem)),
    params:
        problem=problem_file,
        store=str(home.store),
        fit=lambda wildcards: FIT.model_dump(exclude={"starts", "max_iter"}),
        other_data=data_with_braces,
    script:
        "../scripts/user_posteriors.py"
