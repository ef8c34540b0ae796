# Each study is simulated in chunks of systems, which are then joined into its table.


def study_config(study):
    return json.dumps({"seed": SETTINGS.seed, study: RESOLVED[study]})


def version(study):
    """Changes with all that the table depends on. Chunks of other versions are never joined."""
    return digest(study_config(study), simulation_digest(study), study == "methods" and OWN_FILES)


def chunks(wildcards):
    settings = getattr(SETTINGS, wildcards.study)
    folder = RESULTS / "chunks" / f"{wildcards.study}-{version(wildcards.study)}"
    return [
        folder / f"{first}-{min(first + settings.chunk, settings.size)}.parquet"
        for first in range(0, settings.size, settings.chunk)
    ]


def timed(wildcards):
    return STUDIES[wildcards.study].timed


wildcard_constraints:
    study="|".join(STUDIES),
    name=r"\w+",


rule simulate:
    output:
        temp(RESULTS / "chunks/{study}-{version}/{first}-{end}.parquet"),
    log:
        RESULTS / "logs/{study}-{version}-{first}-{end}.log",
    # A timed study claims every core here, and a whole node on a cluster.
    threads: lambda wildcards: workflow.cores if timed(wildcards) and workflow.local_exec else 1
    resources:
        slurm_extra=lambda wildcards: "--exclusive" if timed(wildcards) else "",
    params:
        config=lambda wildcards: study_config(wildcards.study),
    shell:
        "{JOB} simulate {output:q} {wildcards.study} {params.config:q}"
        " {wildcards.first} {wildcards.end} 2>&1 | tee {log:q}"


rule join:
    input:
        chunks,
    output:
        table("{study}"),
    localrule: True
    params:
        version=lambda wildcards: version(wildcards.study),
    shell:
        "{JOB} join {output:q} {input:q}"


rule tables:
    input:
        [table(study) for study in STUDIES],
        rules.config.output,
    localrule: True
