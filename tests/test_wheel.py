"""The wheel, installed in an environment of its own outside the checkout."""

import email
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import nbformat
import pytest
from packaging.requirements import Requirement

from nolcourse.book.wheel import WHEEL
from nolcourse.book.wheel import wheel as site_wheel

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOK = "hw03/gradient-descent.ipynb"

pytestmark = pytest.mark.xdist_group("wheel")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The wheel that the site offers."""
    path = tmp_path_factory.mktemp("site") / WHEEL
    path.write_bytes(site_wheel(ROOT))
    return path


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The wheel that pip would build."""
    folder = tmp_path_factory.mktemp("dist")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(folder)]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module")
def home(wheel, tmp_path_factory):
    """A folder with the wheel installed in `env`, which borrows this environment's libraries."""
    home = tmp_path_factory.mktemp("home") / "l'été à Twente"
    venv.create(home / "env", symlinks=os.name == "posix")
    install = ["--python", str(home / "env"), "install", "--no-deps", "--no-index", str(wheel)]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    packages = sysconfig.get_path("purelib", "venv", {"base": home / "env"})
    (Path(packages) / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    return home


def run(home, program, *words, folder="", status=0):
    scripts = sysconfig.get_path("scripts", "venv", {"base": home / "env"})
    done = subprocess.run(
        [shutil.which(program, path=scripts), *words],
        cwd=home / folder,
        env=os.environ | {"PYTHONUTF8": "1", "PYTHONPATH": ""},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def test_the_wheel_has_the_material_and_no_answers(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        assert f"nolcourse/_material/exercises/{NOTEBOOK}" in names
        assert not [name for name in names if {"solutions", "tests"} & set(name.split("/"))]
        for name in (name for name in names if name.endswith((".ipynb", ".md"))):
            assert b"BEGIN SOLUTION" not in archive.read(name), name
            assert b"BEGIN HIDDEN" not in archive.read(name), name


def requirements(wheel):
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("/METADATA"))
        lines = email.message_from_bytes(archive.read(name)).get_all("Requires-Dist")
    return [Requirement(line) for line in lines]


def test_the_sites_wheel_is_the_one_that_pip_would_build(wheel, built):
    def contents(path):
        with zipfile.ZipFile(path) as archive:
            return {n: ".dist-info/" in n or archive.read(n) for n in archive.namelist()}

    def needs(path, extra):
        found = [r for r in requirements(path) if not r.marker or r.marker.evaluate(extra)]
        return {(r.name, r.specifier) for r in found}

    assert wheel.name == built.name and contents(wheel) == contents(built)
    for extra in ({"extra": ""}, {"extra": "course"}):
        assert needs(wheel, extra) == needs(built, extra)


def test_an_installed_wheel_packs_itself_again(wheel, home):
    code = (
        "from pathlib import Path; from nolcourse.book.wheel import wheel\n"
        "from nolcourse.course.edition import course_root\n"
        "Path('again.whl').write_bytes(wheel(course_root()))"
    )
    run(home, "python", "-c", code)
    assert (home / "again.whl").read_bytes() == wheel.read_bytes()


def test_the_base_install_replaces_none_of_colabs_libraries(wheel):
    colab = {"ipython": "7.34.0", "ipywidgets": "7.7.1", "numpy": "2.0.2", "psutil": "5.9.5"}
    colab |= {"matplotlib": "3.10.0", "scipy": "1.16.3", "anywidget": "0.9.21"}
    base = {r.name: r.specifier for r in requirements(wheel) if not r.marker}
    assert [name for name, version in colab.items() if version not in base[name]] == []


@pytest.mark.long
def test_a_student_hands_in_and_an_instructor_grades(home):
    assert str(home) in run(home, "python", "-c", "import nolcourse; print(nolcourse.__file__)")
    run(home, "nolcourse", "start", "mon cours")
    assert (home / "mon cours/chapters/index.md").is_file()
    work = f"mon cours/exercises/{NOTEBOOK}"
    assert "Not started" in run(home, "nolcourse", "check", work, status=1)

    notebook = nbformat.read(home / work, as_version=4)
    solution = nbformat.read(ROOT / "solutions" / NOTEBOOK, as_version=4)
    for cell, model in zip(notebook.cells, solution.cells, strict=True):
        if cell.metadata.get("nbgrader", {}).get("solution"):
            cell.source = model.source
    nbformat.write(notebook, home / work)
    run(home, "nolcourse", "check", work)
    run(home, "nolcourse", "submit", work, "--student", "student01", "--to", "hand-ins")

    for folder in ("solutions", "exercises"):
        shutil.copytree(ROOT / folder / "hw03", home / "course" / folder / "hw03")
    shutil.copy(ROOT / "nbgrader_config.py", home / "course")
    run(home, "nolcourse", "grade", "hw03", "../hand-ins", folder="course")
    assert "student01,hw03,20,20," in run(home, "nolcourse", "export", folder="course")
