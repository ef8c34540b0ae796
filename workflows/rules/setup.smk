# Check the config, and look after the run as a whole.

import shlex
import sys

from deepo import InputError
from deepo.files.atomic import write_text
from deepo.digests import simulation_digest
from deepo.files.tables import join_tables
from deepo.suite.config import STUDIES
from deepo.suite.page import render
from deepo.workflow.freshness import inputs_of, outdating
from deepo.workflow.lock import claim
from deepo.workflow.plan import Plan
from deepo.workflow.progress import Progress, print_findings

try:
    PLAN = Plan(config)
except InputError as error:
    sys.exit(f"Error: {error}")

RESULTS, FIGURES = PLAN.results, PLAN.figure_folder
HELD = {}  # what must live as long as the run


onstart:
    try:
        HELD["lock"] = claim(RESULTS, FIGURES)
    except InputError as error:
        sys.exit(f"Error: {error}")
    if not any(job.name == "config" for job in workflow.dag.needrun_jobs()):
        PLAN.save_config()
    if not (workflow.output_settings.verbose or workflow.output_settings.printshellcmds):
        chunks = {study: kind.chunk for study, kind in STUDIES.items()}
        HELD["progress"] = Progress(workflow.dag.needrun_jobs(), chunks)


onsuccess:
    if "progress" in HELD:
        HELD["progress"].close()
    if "report" in HELD:
        print_findings(*PLAN.report.files)


onerror:
    if "progress" in HELD:
        HELD["progress"].close()


rule config:
    input:
        lambda _: [] if PLAN.config_is_saved() else outdating([PLAN.config_file]),
    output:
        PLAN.config_file,
    localrule: True
    run:
        PLAN.save_config()
