"""Monte Carlo experiments."""

import hashlib
from pathlib import Path
from typing import Annotated, Any

import typer

import whichw as ww
from whichw.experiments import PRESETS

from . import flags
from .analysis import formula_for, regions_from
from .output import print_result, progress_bar, save, write_table

_SOURCE = f"A preset ({', '.join(PRESETS)}), a design's .json file, or data to take the truth from."
_OUTPUTS = (".nc", ".csv")


def _is_design(path: Path) -> bool:
    """Tell a design's .json file from GeoJSON and TopoJSON, which state their type."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        return b'"type"' not in file.read(1_000_000).replace(b"\0", b"")


def _checkpoint_for(run: str, output: str | None) -> str:
    """Name a checkpoint after the run, so that only the same command finds it."""
    mark = hashlib.sha256(run.encode()).hexdigest()[:8]
    return f"{output or 'simulation'}.{mark}.checkpoint"


@flags.with_flags(*flags.LOADING)
def simulate(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE)],
    design: Annotated[str | None, typer.Option(help="A design's file, to run on the data.")] = None,
    formula: flags.Formula = None,
    weights: Annotated[str | None, flags.recipe_flag("The true W.  [default: queen]")] = None,
    model: Annotated[str | None, typer.Option(help="The true model.  [default: lag]")] = None,
    wrong: Annotated[
        str | None, flags.recipe_flag("The W to mix in. By default a wide one.")
    ] = None,
    estimators: Annotated[
        list[str] | None,
        typer.Option("--estimators", "--estimator", help="Such as ml,iv,gce; or repeat the flag."),
    ] = None,
    reps: Annotated[int | None, typer.Option(help="Replications at each point.")] = None,
    output: Annotated[
        str | None, flags.file_flag("A .nc or .csv file, for every replication.")
    ] = None,
    output_summary: Annotated[
        str | None, flags.file_flag("A .csv, .xlsx or .tex file, for the summary.")
    ] = None,
    output_design: Annotated[str | None, flags.file_flag("A file for the design.")] = None,
    checkpoint: Annotated[
        str | None, flags.file_flag("A file to resume from. By default, one beside the output.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="How many cores. By default, all.")] = None,
    scheduler: flags.Scheduler = None,
    period: flags.Period = None,
    seed: flags.Seed = 1,
    as_json: flags.AsJson = False,
    **more: Any,
) -> None:
    """Draw samples from a known truth, to see what a wrong W costs."""
    if output is not None and Path(output).suffix.lower() not in _OUTPUTS:
        raise ww.InputError(f"The output must end in .nc or .csv, and {output} does not.")
    is_data = source not in PRESETS and not _is_design(Path(source))
    fitted = {"formula": formula, "weights": weights, "model": model}
    unused = fitted if design or not is_data else {}
    unused |= (
        {} if is_data else {"design": design, "period": period} | flags.given(flags.LOADING, more)
    )
    if extra := [name for name, value in unused.items() if value is not None]:
        raise ww.InputError(f"--{extra[0]} has no use here, as the design says what is simulated.")
    regions = regions_from(source, more, period) if is_data else None
    if regions is None:
        plan = ww.Design.preset(source) if source in PRESETS else ww.Design.load(source)
    elif design is None:
        fit = ww.fit(
            regions, formula_for(regions, formula), weights or "queen", model=model or "lag"
        )
        plan = ww.Design.from_fit(fit)
    elif (plan := ww.Design.load(design, regions)).map != "data":
        raise ww.InputError(f'{design} is for the map "{plan.map}". Give it alone, without data.')
    names = [n for each in estimators or () for n in ([each] if "@" in each else each.split(","))]
    changes = {"wrong": wrong, "estimators": names or None, "reps": reps}
    plan = plan.changed(**{name: value for name, value in changes.items() if value is not None})
    save(output_design, plan.save)

    from whichw.experiments import SimulationReport
    from whichw.saving import write_atomically

    kept = checkpoint or _checkpoint_for(f"{source} {period} {seed} {plan.to_text()}", output)
    try:
        with progress_bar() as progress:
            results = ww.simulate(
                plan, None, seed, scheduler, workers=workers, checkpoint=kept, progress=progress
            )
    except ww.Cancelled as stop:
        if stop.partial.done.any():
            print_result(SimulationReport(stop.partial), regions, as_json)
        raise
    report = SimulationReport(results)
    if output is not None and output.lower().endswith(".nc"):
        save(output, lambda path: write_atomically(path, report.to_netcdf()))
    else:
        save(output, lambda path: write_table(path, report.replications()))
    save(output_summary, lambda path: write_table(path, report.summary))
    print_result(report, regions, as_json)
    if checkpoint is None:
        Path(kept).expanduser().unlink()
