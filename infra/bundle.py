"""Build `dist/bundle.zip` for all functions but the grid's: `make bundle`."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import click

from app.core.i18n import LANGUAGES

ROOT = Path(__file__).resolve().parent.parent
BUNDLE = ROOT / "dist" / "bundle"

PYTHON = "3.13"  # Lambda's 3.11 has glibc 2.26, for which NumPy and Pillow make no wheels
GLIBC_MINOR = 34  # of Amazon Linux 2023
MAX_UNPACKED_BYTES = 250 * 1024**2

SOURCES = ("app", "functions", "templates", "static", "docs/rules")
NOT_NEEDED = {
    "networkx",
    "pypowsybl",
    "gunicorn",
    "waitress",
}  # for grid studies and servers
AWS_SERVICES = {"lambda", "s3", "sesv2"}


def lambdas_python() -> str | None:
    """Bytecode is bound to a version, so the build needs the one that Lambda runs."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [shutil.which(f"python{PYTHON}"), *pyenv.glob(f"versions/{PYTHON}.*/bin/python")]
    for each in filter(None, candidates):
        if subprocess.run([each, "-V"], capture_output=True).returncode == 0:  # a shim may not run
            return str(each)
    return None


def _install(python: str) -> None:
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    wanted = [each for each in declared if re.split(r"[^\w-]", each)[0] not in NOT_NEEDED]
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, GLIBC_MINOR + 1))]
    options = ["--quiet", "--no-compile", "--only-binary=:all:", "--no-warn-conflicts"]
    options += [f"--platform={tag}_x86_64" for tag in tags]
    options += [f"--constraint={ROOT / 'constraints.txt'}", f"--target={BUNDLE}"]
    with TemporaryDirectory() as venv:  # this Python's pip may be too old to run on that one
        subprocess.run([python, "-m", "venv", venv], check=True)
        subprocess.run([f"{venv}/bin/pip", "install", *options, *wanted], check=True)


def _unused() -> Iterable[Path]:
    yield from (BUNDLE / "bin", BUNDLE / "share", BUNDLE / "app" / "demo")
    yield from BUNDLE.glob("numpy/**/tests")
    for locale in BUNDLE.glob("babel/locale-data/*.dat"):
        if locale.stem not in {"root", *LANGUAGES}:
            yield locale
    for service in BUNDLE.glob("botocore/data/*/"):
        if service.name not in AWS_SERVICES:
            yield service
    yield from (BUNDLE / "numpy" / "f2py", BUNDLE / "sqlalchemy" / "testing")
    yield from BUNDLE.glob("fontTools/**/*.so")  # each speeds up a module that also works without
    for sources in ("*.c", "*.h", "*.pyi", "*.pyx", "*.pxi"):
        yield from BUNDLE.rglob(sources)


def _prune() -> None:
    for path in list(_unused()):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _compile(python: str) -> None:
    """Lambda cannot keep bytecode, and a ZIP file blurs the times that usually validate it."""
    command = [python, "-I", "-m", "compileall", "-qf", "--invalidation-mode=unchecked-hash", "-i-"]
    sources, cores = sorted(map(str, BUNDLE.rglob("*.py"))), os.cpu_count() or 1

    def compile_share(core: int) -> None:
        subprocess.run(command, input="\n".join(sources[core::cores]), text=True, check=True)

    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(compile_share, range(cores)))


def _pack() -> int:
    with ZipFile(BUNDLE.with_suffix(".zip"), "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for path in sorted(BUNDLE.rglob("*")):
            path.chmod(0o755 if path.is_dir() else 0o644)  # a function runs as another user
            archive.write(path, path.relative_to(BUNDLE))
        return sum(member.file_size for member in archive.infolist())


def build(python: str) -> int:
    """Gives the unpacked size."""
    shutil.rmtree(BUNDLE, ignore_errors=True)
    _install(python)
    for name in SOURCES:
        shutil.copytree(ROOT / name, BUNDLE / name, ignore=shutil.ignore_patterns("__pycache__"))
    _prune()
    _compile(python)
    return _pack()


@click.command()
@click.option("--any-python", is_flag=True, help="For a trial only, if Lambda's is not installed.")
def main(any_python: bool) -> None:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        raise click.ClickException("Build the bundle on Linux for x86-64, as Lambda is.")
    if not (python := lambdas_python()):
        if not any_python:
            raise click.ClickException(f"Install Python {PYTHON}, which the functions run on.")
        click.echo(f"There is no Python {PYTHON}. This bundle can be tried, but not deployed.")
    size = build(python or sys.executable)
    click.echo(f"The bundle unpacks to {size >> 20} of Lambda's {MAX_UNPACKED_BYTES >> 20} MB.")
    if size > MAX_UNPACKED_BYTES:
        raise click.ClickException("The bundle is too large.")


if __name__ == "__main__":
    main()
