# File times and Snakemake's own records decide nothing here: they mislead after a copy, from
# another folder, or with a wrong clock. What is stale is forced, and the rest is ancient.
OUTPUTS = {
    "tables": ["runs.csv", "runs.parquet", "regimes.csv", "regimes.parquet", "study.json"],
    # Not a directory(), which Snakemake would empty of the user's own files.
    "figures": ["work/figures.seal.json"],
    "explorer": ["work/explorer.json"],
    "report": ["report.html"],
}


def outputs_of(*parts, study="{study}"):
    return [str(RESULTS / study / name) for part in parts for name in OUTPUTS[part]]


def stale(study):
    if not PREPARED:  # The target is one of the study's files.
        main_study()
    return PREPARED.get(study, [])


def inputs_from(study, *parts):
    """Snakemake skips even a forced job if it follows another only through ancient files."""
    return [
        file if part in stale(study) else ancient(file)
        for part in parts
        for file in outputs_of(part, study=study)
    ]


rule reduce:
    input:
        lambda wildcards: ancient(last_round(wildcards.study)),
    output:
        outputs_of("tables"),
    log:
        f"{FOLDER}/logs/reduce.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} reduce {params.folder:q}"
