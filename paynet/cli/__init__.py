"""The `paynet` command: flags to library calls."""

import importlib
import importlib.util
import warnings
from typing import Any

import click

from paynet.cli.common import notice
from paynet.errors import PaynetError, PaynetWarning

USER_MISTAKE = 2


class _Commands(click.Group):
    """Gives every command progress bars, plain warnings, and errors without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        from paynet.progress import show_progress

        try:
            with warnings.catch_warnings(), show_progress():
                _show_warnings_once()
                return super().invoke(ctx)
        except click.UsageError as error:
            if "unexpected extra argument" in error.message:
                error.message += ". Put a glob, or a value with spaces, in quotes."
            raise
        except BrokenPipeError:
            raise
        except PaynetError as error:
            notice(f"Error: {error}")
        except OSError as error:
            notice(f"Error: {error}. Check the path, its permissions and the free space.")
        ctx.exit(USER_MISTAKE)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def _show_warnings_once() -> None:
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, PaynetWarning):
            show_other(message, category, *where, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            notice(f"Warning: {message}")

    warnings.simplefilter("always", PaynetWarning)
    warnings.showwarning = show


@click.group(
    "paynet",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="paynet")
def main() -> None:
    """How bank lending spreads over payment networks and credit lines.

    Start with `paynet demo`. Each command has its own --help.
    """


for _name in [
    "simulate",
    "inputs",
    "run",
    "network",
    "report",
    "compare",
    "scenarios",
    "planner",
    "credit_spillovers",
    "credit_cascade",
    "credit_contagion",
    "credit_runs",
]:
    if importlib.util.find_spec(f"paynet.cli.{_name}"):
        for _command in vars(importlib.import_module(f"paynet.cli.{_name}")).values():
            if isinstance(_command, click.Command):
                main.add_command(_command)
