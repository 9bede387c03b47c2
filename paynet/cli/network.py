"""`paynet network` and `paynet netting`: the commands that read payments without a new fit."""

from pathlib import Path
from typing import Any

import click

from paynet.cli.common import (
    FOLDER,
    config_option,
    out_option,
    payment_options,
    print_json,
    reading_options,
)
from paynet.cli.findings import print_accounting
from paynet.cli.model_options import banks_option, network_options, one_source, payments_option
from paynet.cli.saved_system import answer_options, open_study, save_banks, show_comparison


@click.command(short_help="Build a payment network, or add new periods to one.")
@payments_option(required=True)
@banks_option
@out_option
@click.option(
    "--extend",
    type=FOLDER,
    metavar="DIR",
    help="Add the payments, which are new periods, to this network. It may also be --out.",
)
@network_options
@reading_options
@payment_options
@config_option
def network(
    payments: tuple[str, ...],
    banks: str,
    out: Path,
    extend: Path | None,
    network_options: dict[str, Any],
    **reading: Any,
) -> None:
    """Write each period's weights and moments, from which `paynet run --network` can start."""
    from paynet.api import save
    from paynet.network.build import build_network
    from paynet.study.folder import check_destination
    from paynet.study.run import with_options
    from paynet.study.storage import load_network

    check_destination(out, "network")
    if extend is None:
        built = build_network(one_source(payments), banks, **network_options, **reading)
    else:
        earlier = with_options(load_network(extend), network_options)
        built = earlier.extend(one_source(payments), banks, **reading)
    save(built, out)
    print_accounting(built.accounting)
    click.echo(
        f"\nNetworks of {len(built.banks):,} banks for {built.periods[0]} to "
        f"{built.periods[-1]} are in {out}"
    )


@click.command(short_help="What bilateral netting of payments would change.")
@payments_option(required=True)
@banks_option
@answer_options
@reading_options
@payment_options
def netting(
    folder: Path,
    payments: tuple[str, ...],
    banks: str,
    top: int,
    csv: Path | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Net each pair's payments day by day, keeping a run's phi, alpha, delta and sizes.

    Give the run's own payments and bank table, which are read again.
    """
    comparison = open_study(folder).netting(one_source(payments), banks, **reading)
    save_banks(comparison.banks, csv)
    if as_json:
        print_json(comparison.to_dict())
    else:
        show_comparison(comparison, top)
