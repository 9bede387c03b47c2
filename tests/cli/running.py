import json

from click.testing import CliRunner

from paynet.cli import main


def paynet(*arguments, status=0):
    """Run a command, and fail on a traceback or another exit status."""
    result = CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def results(folder):
    return json.loads((folder / "results.json").read_text("utf-8"))
