"""`bifurc verify`."""

from pathlib import Path
from typing import Annotated

import typer

from bifurc.cli import options
from bifurc.cli.output import finish
from bifurc.progress import notice


def verify(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MODEL]...", help="Model files with [[claims]], or bundled names. Default: all bundled."
        ),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if a claim differs.")] = False,
    cross_check: Annotated[
        bool, typer.Option("--cross-check/--no-cross-check", help="Have PyCont locate each stated threshold too.")
    ] = True,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write DIR/report.md, with the diagrams beside it.")
    ] = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
    as_json: options.AsJson = False,
) -> None:
    """Check what a paper states against the paper's own equations.

    A claim matches if the computed value rounds to the stated one, is close within one unit of the last printed
    digit, and otherwise differs.

    \b
    Example:
      bifurc verify harvesting --set u7=0.01 --out report
    """
    from bifurc import formats

    models = [options.open_model(source, settings, nonnegative, set_aside) for source in sources or formats.models()]

    from bifurc.claims.verify import compute_verification
    from bifurc.report.markdown import report_folder

    if out:
        report_folder(out)
    result = compute_verification(models, cross_check=cross_check)
    if out:
        result.save(out)
        notice(f"Wrote {out / 'report.md'}")
    finish(result, result.to_dict() if as_json else None)
    if strict and (count := result.counts["differs"]):
        notice(f"--strict: {count} of {len(result.claims)} claims differ{'s' * (count == 1)}.")
        raise typer.Exit(1)
