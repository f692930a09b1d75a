"""Run the benchmarks and print one table."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import click

from assess.report.terminal import table
from benchmarks import advice, displib, growth, levels, national, search, signalling, simulator, start, studies
from benchmarks.measuring import Figure

BENCHMARKS: dict[str, Callable[[], Iterator[Figure]]] = {
    "start": start.against_release,
    "sumo": simulator.against_sumo,
    "signalling": signalling.moving_against_fixed_block,
    "levels": levels.against_microscopic,
    "choice": levels.against_random_choice,
    "budgets": levels.plot_budgets,
    "auto": search.auto_against_micro,
    "candidate": search.candidate_against_plain_run,
    "jobs": search.two_jobs_against_one,
    "quality": search.reduction_on_liangs_cases,
    "advice": advice.against_plain_runs,
    "growth": growth.ten_times_the_region,
    "national": national.real_networks,
    "studies": studies.monte_carlo,
    "displib": displib.against_best_known,
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
def main(names: tuple[str, ...]) -> None:
    """Run the named benchmarks, or all. Nothing else should be running."""
    figures: list[Figure] = []
    for name in names or BENCHMARKS:
        for figure in BENCHMARKS[name]():
            click.echo(f"{name}: {figure.measured}", err=True)
            figures.append(figure)
    click.echo("\n".join(table(Figure._fields, figures)))


main()
