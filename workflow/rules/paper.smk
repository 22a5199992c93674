def paper_tables(wildcards):
    studies = [prepare(shipped_study(name)) for name in ("paper-3d", "paper-2d")]
    return [*map(last_round, studies), *expand(rules.reduce.output, study=studies)]


rule scorecard:
    input:
        paper_tables,
    output:
        multiext(str(RESULTS / "paper" / "scorecard"), ".csv", ".parquet", ".md"),
        str(RESULTS / "paper" / "report.html"),
    log:
        str(RESULTS / "paper" / "scorecard.log"),
    localrule: True
    params:
        folders=[str(RESULTS / name) for name in ("paper-3d", "paper-2d")],
        out=str(RESULTS / "paper"),
    shell:
        "{BIOFILM} --log {log:q} scorecard {params.folders:q} --gallery --out {params.out:q}"
