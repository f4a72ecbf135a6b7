GOALS = [f"{OUT}/README.md"]

if workflow.is_main_process:
    logger.warning(
        f"Scale: {settings.scale}. "
        + (
            "These are the paper's sizes, which take some core-hours. For a run of minutes add --config scale=quick."
            if settings.scale == "paper"
            else "These are reduced sizes. For the paper's, leave out --config scale."
        )
    )


rule tables:
    input:
        [table_files(name) for name in TABLE_SOURCES],


rule figures:
    input:
        [figure_files(name) for name in FIGURES],


# Each table and figure is a target by its name, and those of the paper by their number too: table05, figure3.
for files_of, names in ((table_files, TABLE_SOURCES), (figure_files, FIGURES)):
    for name in names:
        for target in {name, name.split("_")[0] if name.startswith(("table", "figure")) else name}:

            rule:
                name:
                    target
                input:
                    files_of(name),
