"""The commands. Each module defines ``command``, and imports heavy code only when it runs."""

import importlib
import importlib.util
import sys
import warnings

import typer

from dynsys.errors import InputError
from dynsys.text import printable

_COMMANDS = (
    *("check", "verify", "proof", "formulas", "simulate", "models", "export", "report"),
    *("sensitivity", "critical", "allocate", "pulse", "continue", "plot", "spread", "sweep"),
)


def application() -> typer.Typer:
    app = typer.Typer(
        help="Prove or refute the threshold theorem of an epidemic model.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in _COMMANDS:
        if importlib.util.find_spec(f"dynsys.cli.{name}_command"):
            app.command(name)(importlib.import_module(f"dynsys.cli.{name}_command").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends with a short message and exit status 2."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_note
            application()(arguments, prog_name="dynsys")
    except (InputError, ChildProcessError) as error:
        print(f"dynsys: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)


def _show_note(message: Warning | str, *_: object, **__: object) -> None:
    print(f"dynsys: note: {printable(str(message))}", file=sys.stderr)
