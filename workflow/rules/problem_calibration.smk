rule calibration:
    input:
        finished_rounds,
    output:
        report=f"{HOME}/calibration.txt",
        json=f"{HOME}/calibration.json",
        draws=f"{HOME}/calibration.csv",
    log:
        f"{HOME}/logs/calibration.log",
    benchmark:
        f"{HOME}/benchmarks/calibration.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=retried(300),
        runtime=retried(10),
    params:
        record=lambda wildcards: str(home.published_record),
    script:
        "../scripts/user_calibration.py"
