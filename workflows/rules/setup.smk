# Check the config, claim the output folder, and name what the rules share.

import json
import shlex
import sys

import filelock
import yaml
from snakemake.exceptions import WorkflowError

from deepo import InputError
from deepo.files.sources import code_digest, digest, simulation_digest
from deepo.suite.own import check_own
from deepo.suite.config import STUDIES, check_config

try:
    SETTINGS = check_config(config)
    OWN_FILES = check_own(SETTINGS.methods)
except InputError as error:
    sys.exit(f"Error: {error}")

RESOLVED = SETTINGS.model_dump()
RESOLVED["methods"]["plants"] = [str(Path(plant).resolve()) for plant in SETTINGS.methods.plants]
OUTPUT = Path(SETTINGS.output).expanduser()
RESULTS, FIGURES = OUTPUT / "results", OUTPUT / "figures"
JOB = f"{shlex.quote(sys.executable)} -m deepo.cli.job"
CONTENTS = yaml.safe_load((WORKFLOWS / "report/contents.yaml").read_text(encoding="utf-8"))

# Snakemake's own lock outlives a killed run, so the profile turns it off. This one dies with us.
if workflow.is_main_process and not workflow.output_settings.dryrun:
    RESULTS.mkdir(parents=True, exist_ok=True)
    LOCK = filelock.FileLock(RESULTS / ".lock")
    try:
        LOCK.acquire(blocking=False)
    except filelock.Timeout:
        sys.exit(f"Error: another run is writing to {RESULTS}. Wait for it, or change `output`.")
    for leftover in [*RESULTS.rglob(".partial-*"), *FIGURES.glob(".partial-*")]:
        leftover.unlink(missing_ok=True)


def table(name):
    """The Parquet file of a study, or of a summary such as summaries/redraws."""
    return RESULTS / f"{name}.parquet"


rule config:
    output:
        RESULTS / "config.yaml",
    localrule: True
    params:
        config=lambda _: json.dumps(RESOLVED),
    shell:
        "{JOB} save_config {output:q} {params.config:q}"
