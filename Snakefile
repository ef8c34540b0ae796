# Test the paper's claims: snakemake --cores 8. The keys are in workflows/config/default.yaml.

from pathlib import Path

WORKFLOWS = Path(workflow.basedir) / "workflows"


configfile: WORKFLOWS / "config/default.yaml"


include: "workflows/rules/setup.smk"
include: "workflows/rules/studies.smk"
include: "workflows/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.tables.input,
        rules.figures.input,
        rules.report.output,
    localrule: True
