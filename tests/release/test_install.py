"""Installs paynet as a user would, into a new environment outside the checkout."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def call(*command, cwd):
    outside = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=outside, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    return done.stdout


def built_wheel(folder):
    call(sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT, cwd=folder)
    [wheel] = (folder / "dist").glob("*.whl")
    return wheel


def git_url(_):
    """Installs the last commit, not the working tree."""
    return f"git+{ROOT.as_uri()}"


@pytest.mark.release
@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_demo_and_validate_work_after_a_fresh_install(source, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    python, paynet = (tmp_path / "env" / "bin" / name for name in ("python", "paynet"))
    call(python, "-m", "pip", "install", "--quiet", "--no-compile", source(tmp_path), cwd=tmp_path)
    home = call(python, "-c", "import paynet; print(paynet.__file__)", cwd=tmp_path)
    assert Path(home.strip()).is_relative_to(tmp_path / "env")

    report = tmp_path / "paynet-demo" / "report.html"
    assert call(paynet, "demo", cwd=tmp_path).splitlines()[-1] == f"The report is at {report}"
    assert "<svg" in report.read_text("utf-8")
    found = json.loads(report.with_name("results.json").read_text("utf-8"))
    assert abs(found["phi"] - found["truth"]["phi"]) < 3 * found["phi_se"]

    call(paynet, "simulate", "--out", "data", "--banks", "15", "--periods", "8", cwd=tmp_path)
    files = ("--payments", "data/payments", "--banks", "data/banks.csv")
    assert "2011Q4" in call(paynet, "validate", *files, cwd=tmp_path)
