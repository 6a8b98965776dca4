"""The scripts in `.ci/`, on repositories and Pythons of the test's own, and the workflow."""

import os
import shutil
import subprocess
import tomllib

import yaml

from tests.tiny import ROOT, put


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options).strip()


def test_publishing_sends_the_site_and_nothing_else(tmp_path):
    clone, public = tmp_path / "my clone", tmp_path / "public.git"
    site = {".nojekyll": "", "_static/a.css": "", "index.html": "", "old.html": ""}
    put(put(clone, {"solutions/a": "", ".gitignore": "_build/"}) / "_build/html", site)
    shutil.copytree(ROOT / ".ci", clone / ".ci")
    output("git", "init", "--quiet", clone)
    output("git", "init", "--quiet", "--bare", public)
    output(clone / ".ci/publish", public)
    (clone / "_build/html/old.html").unlink()
    output(clone / ".ci/publish", public)
    assert (
        output("git", "ls-tree", "-r", "--name-only", "gh-pages", cwd=public).split() == [*site][:3]
    )
    assert output("git", "rev-list", "--all", "--count", cwd=public) == "1"
    assert output("git", "ls-files", cwd=clone) == ""


def test_git_ignores_the_personal_data_that_the_manuals_commands_leave(tmp_path):
    private = "records/gradebook.db my-course/welcome.md submissions.zip roster.csv roster.xlsx"
    names = [*private.split(), "marking.html", "hw03-marks.json", "hw03-1-of-3-marks (1).json"]
    shutil.copy(ROOT / ".gitignore", put(tmp_path, dict.fromkeys([*names, "course.toml"], "")))
    output("git", "init", "--quiet", tmp_path)
    offered = output("git", "ls-files", "--others", "--exclude-standard", cwd=tmp_path)
    assert offered.split() == [".gitignore", "course.toml"]


def test_the_newest_python_that_works_is_found_in_pyenv_too(tmp_path):
    scripts = {
        "bin/pyenv": f"echo {tmp_path}",
        "bin/python3.99": "exit 127",  # pyenv's shim for a version that is not selected
        "bin/python3.97": "echo 97 on-path",
        "versions/3.98.0/bin/python3": "echo 98 in-pyenv",
        "versions/3.9.0/bin/python3": "echo 9 old",
    }
    for name, line in scripts.items():
        (put(tmp_path, {name: f"#!/bin/sh\n{line}\n"}) / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path / 'bin'}:{os.defpath}"}
    assert output(ROOT / ".ci/newest-python", env=environment) == "98 in-pyenv"


def test_the_workflow_tests_the_oldest_python_promised_and_the_newest():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    workflow = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text(encoding="utf-8"))
    oldest = project["requires-python"].removeprefix(">=")
    assert workflow["jobs"]["test"]["strategy"]["matrix"]["python"] == [oldest, "3.x"]
