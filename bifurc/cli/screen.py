"""`bifurc screen`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from bifurc import files
from bifurc.cli import options
from bifurc.cli.output import finish
from bifurc.errors import BifurcError
from bifurc.progress import notice


def screen(
    source: options.Source,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help="A range to sample. May be repeated.")
    ] = None,
    samples: Annotated[int | None, typer.Option(metavar="N", help="How many sets to sample. Default: 1024.")] = None,
    log: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Sample this range on a log scale. May be repeated.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of the Sobol sample. Default: 0.")] = None,
    sets: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of a sample, a CSV file with one set on each line.")
    ] = None,
    along: Annotated[
        str | None, typer.Option(metavar="NAME=LOW:HIGH", help="Locate each set's thresholds along this parameter.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .csv for the rows. Default: MODEL_screen.csv, unless --json."
        ),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the run that the output file holds.")] = False,
    workers: options.Workers = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
    budget: options.Budget = 1.0,
    as_json: options.AsJson = False,
) -> None:
    """Find the stable states, or the thresholds, of many parameter sets.

    Writes one row for each set, and prints the share of each regime and the quantiles of each threshold.

    \b
    Example:
      bifurc screen harvesting --vary u2=0.1:0.5 --vary u3=0.1:0.5 --along u13 --samples 200 -o rows.csv
    """
    model = options.open_model(source, settings, nonnegative, set_aside)
    if bool(vary) == bool(sets):
        raise BifurcError("give either ranges to sample, as in --vary r=0:1, or a file of sets, with --sets FILE.")
    if scheduler is not None and (workers is not None or not scheduler.strip()):
        raise BifurcError("give --scheduler with the address of a Dask scheduler, or --workers for local cores.")
    axis = None if along is None else options.ranges(model, [along], option="--along").popitem()
    if output is None and not (as_json or resume):
        output = files.unused_path(f"{Path(source).stem}_screen", ".csv")

    from bifurc.analysis.screen.compute import plan, run
    from bifurc.analysis.screen.workers import dask_cluster
    from bifurc.model.model import parameter_name

    given = sets or options.ranges(model, vary)
    job, listed = plan(model, given, samples, options.names(log) or (), seed, axis, output, resume, budget)
    for name in (parameter_name(model, setting.partition("=")[0]) for setting in settings or ()):
        if name in job.names:
            raise BifurcError(f"{name} has a value from --set, and another in each set. Remove one.")
    with dask_cluster(scheduler) if scheduler else nullcontext((None, workers)) as (executor, count):
        try:
            result = run(job, listed, output, resume, count, executor)
        except KeyboardInterrupt:
            notice("Interrupted." + f" To go on, repeat the command with --resume -o {output}" * bool(output))
            raise
    if output:
        notice(f"Wrote {output}")
    finish(result, result.to_dict() if as_json else None)
