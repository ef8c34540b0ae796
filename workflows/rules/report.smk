# Summaries, figures and the report, as listed in report/contents.yaml.


def reads(kind):
    return lambda wildcards: [table(name) for name in CONTENTS[kind][wildcards.name]["reads"]]


def function(kind):
    return lambda wildcards: f"deepo.{CONTENTS[kind][wildcards.name]['function']}"


def code(kind, *shared):
    return lambda wildcards: code_digest(function(kind)(wildcards).partition(":")[0], *shared)


def figure_files(names):
    return [FIGURES / f"{name}.{suffix}" for name in names for suffix in ("pdf", "png")]


def summary_files(names):
    return [
        table(f"summaries/{name}").with_suffix(s)
        for name in names
        for s in (".parquet", ".csv", ".tex")
    ]


rule summarise:
    input:
        reads("summaries"),
    output:
        summary_files(["{name}"]),
    localrule: True
    params:
        function=function("summaries"),
        code=code("summaries", "deepo.suite.formats"),
    shell:
        "{JOB} summarise {output[0]:q} {params.function} {input:q}"


rule draw:
    input:
        reads("figures"),
    output:
        figure_files(["{name}"]),
    localrule: True
    params:
        function=function("figures"),
        code=code("figures", "deepo.drawing.style"),
    shell:
        "{JOB} draw {output[0]:q} {params.function} {input:q}"


rule figures:
    input:
        figure_files(CONTENTS["figures"]),
    localrule: True


rule report:
    input:
        rules.tables.input,
        rules.figures.input,
        summary_files(CONTENTS["summaries"]),
    output:
        RESULTS / "report.html",
    localrule: True
    params:
        files=[WORKFLOWS / "report/contents.yaml", WORKFLOWS / "report/page.html"],
        code=digest(
            code_digest("deepo.suite.page"),
            CONTENTS,
            (WORKFLOWS / "report/page.html").read_bytes(),
        ),
    shell:
        "{JOB} report {output:q} {params.files:q}"


# One target a study, for its table and figures: snakemake --cores 8 rates
for study in STUDIES:

    rule:
        name:
            study
        input:
            table(study),
            figure_files(name for name in CONTENTS["figures"] if name.partition("_")[0] == study),
            summary_files(name for name in CONTENTS["summaries"] if name.partition("_")[0] == study),
        localrule: True
