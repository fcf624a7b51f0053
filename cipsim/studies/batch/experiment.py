"""An experiment, from a file or from a dict with the same keys."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from cipsim import limits
from cipsim.errors import InputError, located, shown, suggestion
from cipsim.negotiation.measures import YEARS_MEASURES, describe_measures
from cipsim.negotiation.mechanisms.constructors import whole_options
from cipsim.negotiation.scenario import Lineup, Scenario, load_scenario
from cipsim.plural import listed
from cipsim.scenario.shapes import Text, TomlTable, Whole, parse
from cipsim.scenario.streams import as_seed
from cipsim.scenario.toml_files import plain, read_toml
from cipsim.studies.batch.inline_toml import toml_line
from cipsim.studies.batch.points import Points, SampleSpec, require_apart, up_to

_REGRET_MEASURES = {
    "total_regret": {"label": "total regret", "format": ""},
    "gainers": {"label": "owners who can gain", "format": ""},
}

ExperimentSource = str | os.PathLike[str] | Mapping[str, Any]


class ExperimentSpec(TomlTable):
    scenario: Any  # a file or, from Python, a Scenario
    mechanisms: Any = None
    replicates: Annotated[Whole, Field(ge=1, le=limits.RUNS), up_to(limits.RUNS)]
    seed: Whole = 0
    baseline: Text | None = None
    regret: Literal["mimic", "all"] | None = None
    grid: dict[Text, Any] = {}  # noqa: RUF012
    case: tuple[dict[Text, Any], ...] | None = None
    sample: SampleSpec | None = None


@dataclass(frozen=True, eq=False)
class Experiment:
    source: str | None  # starts each error
    spec: ExperimentSpec
    scenario: Scenario
    mechanisms: Lineup
    points: Points
    older_defaults: dict[str, Any] = field(default_factory=dict)  # which its folder has set

    @cached_property
    def measures(self) -> dict[str, dict[str, str]]:
        """Each one's label and format."""
        return (
            describe_measures(self.scenario.measures)
            | (YEARS_MEASURES if self.has_years else {})
            | (_REGRET_MEASURES if self.spec.regret else {})
        )

    @property
    def has_years(self) -> bool:
        """At any point."""
        swept = (key.partition(".")[0] for key in self.points.keys)
        return self.scenario.spec.years is not None or "years" in swept

    @property
    def warnings(self) -> list[str]:
        found = [
            f"{key} is swept to no effect, since {key.split('.')[1]} is not among the mechanisms."
            for key in self.points.keys
            if key.startswith("mechanism.") and key.split(".")[1] not in self.mechanisms
        ]
        if self.older_defaults:
            kept = listed(f'{key} = "{value}"' for key, value in self.older_defaults.items())
            found.append(
                f"This batch began in an earlier release, and keeps its defaults: {kept}. "
                "For today's, use another folder."
            )
        return found + (self.points.sample.warnings if self.points.sample else [])

    @property
    def baselines(self) -> list[str]:
        return list(dict.fromkeys(["equal", self.spec.baseline or "equal"]))

    def to_toml(self, scenario_file: str) -> str:
        spec = self.spec
        top = {"scenario": scenario_file, "mechanisms": list(self.mechanisms)}
        top |= spec.model_dump(
            include={"replicates", "seed", "baseline", "regret"}, exclude_none=True
        )
        tables = [("", top), *(("\n[[case]]\n", case) for case in spec.case or ())]
        if spec.grid:
            tables.append(("\n[grid]\n", spec.grid))
        if spec.sample:
            tables.append(("\n[sample]\n", spec.sample.model_dump()))
        return "".join(
            header + "".join(f"{toml_line(*pair)}\n" for pair in table.items())
            for header, table in tables
        )


def load_experiment(
    given: ExperimentSource,
    overrides: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    roster: str | os.PathLike[str] | None = None,
) -> Experiment:
    """`overrides` replace the experiment's keys; `settings` and `roster` change its scenario."""
    if isinstance(given, Mapping):
        data, source, folder = plain(given), None, Path()
    elif isinstance(given, str | os.PathLike):
        data, source, folder = read_toml(Path(given)), str(given), Path(given).parent
    else:
        raise InputError(
            f"experiment: {shown(given)} is not an experiment. "
            "Give an experiment file, or a dict with its keys."
        )
    with located(source):
        if "scenario" not in data and "vulnerability" in data:
            raise InputError(
                "this is a scenario, not an experiment. Write an experiment file that names it "
                'with scenario = "...", and has replicates and a [grid].'
            )
        spec = parse(ExperimentSpec, data | plain(overrides or {}))
        points = Points(spec.case, spec.grid, spec.sample, as_seed(spec.seed))
        for key in points.keys:
            if key in (settings or {}):
                require_apart([("--set", key), ("the sweep", key)])
        scenario = _base(spec.scenario, folder, settings or {}, roster)
        scenario = _with_swept_attacker(scenario, points)
        usual = ("auction", "ranked", "equal") if scenario.grant else ("contract", "equal")
        mechanisms = scenario.lineup(usual if spec.mechanisms is None else spec.mechanisms)
        if points.sample:
            for name, chosen in mechanisms.items():
                points.sample.keep_whole(f"mechanism.{name}.{key}" for key in whole_options(chosen))
        if spec.baseline is not None and spec.baseline not in mechanisms:
            raise InputError(
                f"baseline: {shown(spec.baseline)} is not among the mechanisms. "
                + suggestion(spec.baseline, mechanisms)
            )
        if (runs := len(points) * spec.replicates * len(mechanisms)) > limits.RUNS:
            raise InputError(
                f"replicates: {runs:,} runs are over the limit of {limits.RUNS:,}. "
                "Use fewer replicates, points or mechanisms."
            )
        experiment = Experiment(source, spec, scenario, mechanisms, points)
        ours = {*points.keys, "flags", *(YEARS_MEASURES if experiment.has_years else ())}
        for name in scenario.measures.keys() & ours:
            raise InputError(
                f"measures: {shown(name)} is also a column of a batch's runs. Rename the measure."
            )
    return experiment


def _with_swept_attacker(scenario: Scenario, points: Points) -> Scenario:
    """An attacker brings a measure, and every point must have the same measures."""
    keys = {key for key in points.keys if key.partition(".")[0] == "attacker"}
    if not keys or scenario.spec.attacker:
        return scenario
    if not all(keys & points[point].keys() for point in range(len(points))):
        raise InputError(
            "case: only some cases have an attacker, but every point has the same measures. "
            "Put [attacker] in the scenario, or set attacker.strategic in every case."
        )
    return scenario.with_settings({"attacker": {}})


def _base(
    given: object, folder: Path, settings: Mapping[str, Any], roster: str | os.PathLike[str] | None
) -> Scenario:
    if isinstance(given, Scenario):
        moved = {} if roster is None else {"roster.file": Path(roster).absolute()}
        return given.with_settings({**settings, **moved})
    if not isinstance(given, str) or not given.strip():
        raise InputError(
            f"scenario: {shown(given)} is not a scenario. Give a file's name in quotes."
        )
    return load_scenario(folder / given, settings=settings, roster=roster)
