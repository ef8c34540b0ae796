"""The schema of the workflow's config: one class a study. The defaults are in the config file."""

import contextlib
import difflib
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from deepo.problem.checks import InputError


def _as_typed(value: Any) -> Any:
    """YAML reads 1e-6 as text, and `yes` as a number."""
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if isinstance(value, str) and not value.isdecimal():
        with contextlib.suppress(ValueError):
            return float(value)
    return value


def _distinct(values: list[Any]) -> list[Any]:
    if not values or len(set(values)) < len(values):
        raise ValueError("must list at least one value, and none twice")
    return values


def _folder(name: str) -> str:
    if not name or "{" in name or "}" in name:
        raise ValueError("must name a folder, without braces, which Snakemake reads as wildcards")
    return name


_Typed = BeforeValidator(_as_typed)
_Distinct = AfterValidator(_distinct)
Count = Annotated[int, Field(ge=1), _Typed]
Positive = Annotated[float, Field(gt=0), _Typed]
Level = Annotated[float, Field(ge=0), _Typed]
Real = Annotated[float, _Typed]
Counts = Annotated[list[Count], _Distinct]
Positives = Annotated[list[Positive], _Distinct]
Levels = Annotated[list[Level], _Distinct]


def _samples_for(n: int, m: int) -> Any:
    def check(samples: int) -> int:
        if samples < n + m:
            raise ValueError(f"T must be at least n + m = {n + m} for the data to be exciting")
        return samples

    return AfterValidator(check)


def _enough(ratio: float) -> float:
    if ratio < 1:
        raise ValueError("must be at least 1, since T < n + m cannot be exciting")
    return ratio


PaperSamples = Annotated[Count, _samples_for(4, 2)]
LaplacianSamples = Annotated[Count, _samples_for(3, 3)]
Ratio = Annotated[Real, AfterValidator(_enough)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Study(Section):
    chunk: ClassVar[int] = 500  # systems in one job
    timed: ClassVar[bool] = False  # a timed study runs with nothing beside it
    revision: ClassVar[int] = 1  # raised when a column of the table changes its meaning

    @property
    def size(self) -> int:
        """The number of systems."""
        return getattr(self, "systems", 1)


class PaperSetting(Study):
    revision = 2
    samples: PaperSamples
    setpoint: Real
    max_iter: Count


class Paper(PaperSetting):
    noise: Level
    step: Positive


class Redraws(PaperSetting):
    chunk = 2000
    draws: Count
    noise: Levels
    step: Positive
    rays: Count

    @property
    def size(self) -> int:
        return self.draws * len(self.noise)


class Stepsize(PaperSetting):
    systems: Count
    noise: Level
    points: Count


class Size(Section):
    n: Count
    m: Count
    max_iter: Count


class Rates(Study):
    revision = 2
    systems: Count
    sizes: Annotated[list[Size], _Distinct]
    radius: Levels
    sample_ratio: Annotated[list[Ratio], _Distinct]
    noise: Level
    setpoint: Real
    certified_iter: Count
    sampled_iter: Count
    rays: Count


class Formulas(Study):
    revision = 2
    systems: Count


class Equivalence(Study):
    revision = 2
    systems: Count
    least_probing: Annotated[Positive, Field(le=1)]
    checkpoints: Counts
    max_iter: Count


class Data(Study):
    chunk = 2500
    draws: Count
    samples: Annotated[list[PaperSamples], _Distinct]
    noise: Positives
    amplitude: Positives
    setpoint: Real
    step: Positive

    @property
    def size(self) -> int:
        return self.draws * len(self.samples) * len(self.noise) * len(self.amplitude)


class Race(Study):
    timed = True
    accuracy: Positive
    max_iter: Count


class Timing(Race):
    draws: Count
    states: Counts

    @property
    def size(self) -> int:
        return self.draws * len(self.states)


class Methods(Race):
    families: ClassVar[tuple[str, ...]] = ("stable", "unstable", "ill-conditioned")
    draws: Count
    time_limit: Positive
    plants: list[str]
    outside: dict[str, Annotated[str, Field(pattern=r"^\w+(\.\w+)*[:.]\w+$")]]

    @property
    def size(self) -> int:
        return self.draws * len(self.families) + len(self.plants)


class Online(Study):
    chunk = 10
    systems: Count
    first_samples: LaplacianSamples
    samples: Count
    change_at: Count
    noise: Positive
    probing: Level
    forgetting: Annotated[Positive, Field(lt=1)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.first_samples < self.change_at < self.samples:
            raise ValueError("change_at must lie between first_samples and samples")
        return self


class Preview(Study):
    samples: LaplacianSamples
    noise: Level
    horizon: Count
    steps: Count


class Regularization(Study):
    chunk = 2000
    draws: Count
    samples: LaplacianSamples
    noise: Positives
    gamma: Levels

    @property
    def size(self) -> int:
        return self.draws * len(self.noise)


class Verdicts(Study):
    chunk = 450
    kinds: ClassVar[tuple[str, ...]] = (
        "clean", "sensor_noise", "offset", "spikes", "delay", "hidden_lag", "feedback", "short",
        "barely_stable",
    )  # fmt: skip
    draws: Count
    rows: Annotated[Count, Field(ge=50)]
    noise: Positive

    @property
    def size(self) -> int:
        return self.draws * len(self.kinds)


class Config(Section):
    output: Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_folder)]
    seed: Annotated[int, Field(ge=0), _Typed]
    paper: Paper
    rates: Rates
    formulas: Formulas
    redraws: Redraws
    equivalence: Equivalence
    stepsize: Stepsize
    data: Data
    timing: Timing
    methods: Methods
    online: Online
    preview: Preview
    regularization: Regularization
    verdicts: Verdicts


STUDIES: dict[str, type[Study]] = {
    name: field.annotation
    for name, field in Config.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, Study)
}


def check_config(config: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(config)
    except ValidationError as error:
        faults = "".join(f"\n  {_describe(fault)}" for fault in error.errors())
        raise InputError(f"the config is not valid:{faults}") from None


def _describe(fault: Mapping[str, Any]) -> str:
    place = [str(part) for part in fault["loc"]]
    key = ".".join(place)
    if fault["type"] == "extra_forbidden":
        known = list(
            [Config, STUDIES.get(place[0], Config), Size][min(len(place), 3) - 1].model_fields
        )
        close = difflib.get_close_matches(place[-1], known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
        return f"{key}: unknown key. {hint}"
    if fault["type"] == "string_pattern_mismatch":
        return f"{key}: must be an import path such as my_module:my_function"
    given = "" if isinstance(fault["input"], dict) else f" (given: {fault['input']!r:.60})"
    return f"{key}: {fault['msg'].removeprefix('Value error, ')}{given}"
