"""The command line. Commands import what they need when they run, so that --help is quick."""

import io
import os
import signal
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

from algdoe.cli import catalogue
from algdoe.cli.aliases import aliases, fraction
from algdoe.cli.circuits import circuits
from algdoe.cli.classes import isomorphic
from algdoe.cli.curves import fit
from algdoe.cli.flats import flats
from algdoe.cli.fmri import fmri
from algdoe.cli.functional import functional, sampling
from algdoe.cli.microarray import microarray
from algdoe.cli.optimal import evaluate, optimal
from algdoe.cli.robust import robust
from algdoe.cli.robustness import robustness
from algdoe.cli.screening import conference, dsd
from algdoe.cli.sheet import sheet
from algdoe.cli.toric import toric
from algdoe.cli.verify import verify
from algdoe.exact.errors import AlgdoeError, InputError

_app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    circuits,
    toric,
    isomorphic,
    robustness,
    robust,
    aliases,
    fraction,
    flats,
    conference,
    dsd,
    optimal,
    evaluate,
    microarray,
    fmri,
    sampling,
    functional,
    fit,
    sheet,
    verify,
):
    _app.command()(_command)
_app.add_typer(catalogue.app, name="catalogue")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"algdoe {version('algdoe')}")
        raise typer.Exit


@_app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Exact, algebraic design of experiments."""


def _fail(message: object, status: int) -> NoReturn:
    print(f"algdoe: {message}", file=sys.stderr)
    sys.exit(status)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"algdoe: warning: {message}", file=sys.stderr)


def main() -> None:
    # NumPy's BLAS would start threads that spin beside the search. Nothing here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the console cannot show
    warnings.showwarning = _show_warning
    # Exit through the usual clean-up, so that no draft of an output file stays behind.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    try:
        _app(prog_name="algdoe")
    except InputError as error:
        _fail(error, 2)
    except (AlgdoeError, OSError) as error:
        _fail(error, 1)
    except MemoryError:
        _fail("Out of memory. Try a smaller problem.", 1)
