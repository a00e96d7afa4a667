"""The project's tasks, run in the active environment: `nox -s test`, or `nox -l` for the list."""

import nox

nox.options.default_venv_backend = "none"
nox.options.sessions = ["lint", "test", "docs"]


@nox.session
def test(session: nox.Session) -> None:
    """Run the tests, and report coverage. Arguments after -- go to pytest."""
    session.run("pytest", "-q", "-n", "auto", "--cov", *session.posargs)


@nox.session
def lint(session: nox.Session) -> None:
    """Check style, format, types and import layers."""
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy", "--strict", "attitude")
    session.run("lint-imports")


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into site/, failing on any warning."""
    session.run("mkdocs", "build", "--strict", *session.posargs)


@nox.session
def benchmarks(session: nox.Session) -> None:
    """Time the package beside its peers. Needs the extra `benchmark`."""
    session.run("python", "-m", "benchmarks", *session.posargs)
