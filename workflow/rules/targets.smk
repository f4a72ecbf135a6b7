GOALS = [f"{OUT}/README.md"]

if workflow.is_main_process and settings.scale == "paper":
    logger.warning(
        "Scale: paper. These are the paper's sizes, which take some core-hours. "
        "For a run of minutes add --config scale=quick."
    )
elif workflow.is_main_process:
    logger.warning(
        f"Scale: {settings.scale}. These are reduced sizes. "
        "For the paper's, leave out --config scale."
    )


rule tables:
    input:
        [table_files(name) for name in TABLE_SOURCES],


rule figures:
    input:
        [figure_files(name) for name in FIGURES],


TARGETS = {name: table_files(name) for name in TABLE_SOURCES}
TARGETS |= {name: figure_files(name) for name in FIGURES}

for name, files in TARGETS.items():
    for target in target_names(name):

        rule:
            name:
                target
            input:
                files,
