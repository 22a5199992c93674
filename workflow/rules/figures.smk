rule plot:
    input:
        rules.reduce.output,
        f"{FOLDER}/work/figures.stamp",
    output:
        # Not a directory(), which Snakemake would empty of the user's own files.
        touch(f"{FOLDER}/work/figures.done"),
    log:
        f"{FOLDER}/logs/plot.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} plot {params.folder:q}"


rule explore:
    input:
        rules.reduce.output,
        f"{FOLDER}/work/figures.stamp",
    output:
        f"{FOLDER}/work/explorer.json",
    log:
        f"{FOLDER}/logs/explore.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} explore {params.folder:q}"


rule report:
    input:
        rules.plot.output,
        rules.explore.output,
    output:
        f"{FOLDER}/report.html",
    log:
        f"{FOLDER}/logs/report.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} report {params.folder:q}"


def finished(study):
    """All that a study leaves. Snakemake redoes a deleted file only if a target names it."""
    outputs = [*rules.reduce.output, *rules.plot.output, *rules.report.output]
    return [last_round(study), *expand(outputs, study=study)]
