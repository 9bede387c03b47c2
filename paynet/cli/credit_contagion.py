"""`paynet simulate-credit` and `paynet side-by-side`."""

import shlex
from pathlib import Path
from typing import Any

import click

from paynet.cli.common import FOLDER, config_option, out_option, print_table, report_option
from paynet.cli.credit_common import finish, show_banks, top_option


@click.command("simulate-credit", short_help="Write a simulated credit register and bank returns.")
@out_option
@click.option("--banks", default=100, help="Number of banks.")
@click.option("--lines", default=10_000, help="Credit lines in each quarter.")
@click.option("--periods", default=12, help="Number of quarters.")
@click.option("--coefficient", default=-1.0, help="The true slope of returns on exposure.")
@click.option(
    "--common-shock",
    default=0.0,
    help="Standard deviation of a hidden shock to every bank's monthly return, such as 0.02.",
)
@click.option("--seed", default=0, help="The same seed gives the same data.")
@config_option
def simulate_credit(out: Path, **parameters: Any) -> None:
    """Simulate the inputs of `paynet spillovers` and `paynet cascade`."""
    from paynet.simulate.credit_register import simulate_register
    from paynet.study.folder import check_destination, write_folder

    check_destination(out, "credit-simulation")
    register = simulate_register(**parameters)
    with write_folder(out, "credit-simulation") as folder:
        register.save(folder)

    def flags(*tables: str) -> str:
        return " ".join(f"--{name} {shlex.quote(str(out / f'{name}.csv'))}" for name in tables)

    click.echo(f"The simulated data are in {out}. To use them:")
    click.echo(
        f"  paynet spillovers {flags('lines', 'banks', 'returns', 'factors')} --out spillovers"
    )
    click.echo(f"  paynet cascade {flags('lines', 'banks', 'interbank')} --out cascade")


@click.command("side-by-side", short_help="Compare the payment and credit-line rankings.")
@click.argument("payments", type=FOLDER, metavar="RUN")
@click.argument("spillovers", type=FOLDER)
@click.argument("cascade", type=FOLDER)
@click.option("--out", type=FOLDER, metavar="DIR", help="Folder for the tables and the figure.")
@click.option("--period", help="The period of the spillovers.  [default: the latest]")
@top_option
@report_option
@config_option
def side_by_side(
    payments: Path,
    spillovers: Path,
    cascade: Path,
    out: Path | None,
    period: str | None,
    top: int,
    report: bool,
) -> None:
    """Set each bank's payment NIRF, systemicness and cascade size side by side.

    The three arguments are folders written by `run` (or `fit`), `spillovers` and `cascade`.
    """
    from paynet import credit_lines
    from paynet.api import load

    rankings = credit_lines.side_by_side(
        load(payments), load(spillovers), load(cascade), period=period
    )
    show_banks(rankings.table.head(top), rankings.names, "The leading banks by payment NIRF")
    formats = dict.fromkeys(rankings.correlations.columns, ".2f")
    print_table(rankings.correlations, "Rank correlations", formats=formats)
    if out is not None:
        finish(rankings, out, report=report)
