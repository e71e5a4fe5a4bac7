"""The command line, run within the test's process, which saves a second of imports for each call."""

import io
import json
import shlex
import signal
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

from algdoe.cli import main


def run(line):
    """(exit status, standard output, standard error)"""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["algdoe", *shlex.split(line)]),
        mock.patch.object(signal, "signal"),
        warnings.catch_warnings(action="default"),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            return stop.code or 0, out.getvalue(), err.getvalue()
    return 0, out.getvalue(), err.getvalue()


def report(line):
    status, out, err = run(line + " --json")
    assert status == 0, err
    return json.loads(out)


def refusal(line, status):
    """The message of a command that must fail so, and print nothing else."""
    actual, out, err = run(line)
    assert (actual, out) == (status, ""), err
    return err
