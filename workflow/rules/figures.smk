rule plot:
    input:
        lambda wildcards: inputs_from(wildcards.study, "tables"),
    output:
        outputs_of("figures"),
    log:
        f"{FOLDER}/logs/plot.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} plot {params.folder:q}"


rule explore:
    input:
        lambda wildcards: inputs_from(wildcards.study, "tables"),
    output:
        outputs_of("explorer"),
    log:
        f"{FOLDER}/logs/explore.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} explore {params.folder:q}"


rule report:
    input:
        lambda wildcards: inputs_from(wildcards.study, "figures", "explorer"),
    output:
        outputs_of("report"),
    log:
        f"{FOLDER}/logs/report.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} report {params.folder:q}"


def finished(study):
    """All that a study leaves. Snakemake redoes a deleted file only if a target names it."""
    WHOLE.add(study)
    return [last_round(study), *outputs_of(*OUTPUTS, study=study)]
