rule reduce:
    input:
        lambda wildcards: last_round(wildcards.study),
        f"{FOLDER}/work/tables.stamp",
    output:
        multiext(f"{FOLDER}/runs", ".csv", ".parquet"),
        multiext(f"{FOLDER}/regimes", ".csv", ".parquet"),
        f"{FOLDER}/study.json",
    log:
        f"{FOLDER}/logs/reduce.log",
    localrule: True
    params:
        folder=FOLDER,
    shell:
        "{BIOFILM} --log {log:q} reduce {params.folder:q}"
