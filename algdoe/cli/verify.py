"""algdoe verify"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from algdoe.cli import common
from algdoe.exact.errors import ImpossibleError


def verify(
    certificate: Annotated[Path, Argument(metavar="CERTIFICATE", help="A file from --certificate.")],
    effort: Annotated[
        int | None, Option(metavar="N", min=0, help="The most subsets to test for one claim (5,000,000).")
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Also exit with 1 if a claim is not checked.")] = False,
    as_json: common.Json = False,
    output: common.Report = None,
) -> None:
    """Check a certificate without the engine that made it.

    \b
    Example:
      algdoe robust --levels 2^4 --runs 8 --certificate best.json
      algdoe verify best.json
    """
    from algdoe.certify import verify as checker

    common.check_outputs([output], [certificate])
    found = checker.verify(certificate, effort=checker.DEFAULT_EFFORT if effort is None else effort)
    report = {"valid": found.valid, "complete": found.complete, "claims": [asdict(claim) for claim in found.claims]}
    if not common.emit(report, as_json, output):
        print(found)
    for outcome in ("failed", "not checked") if strict else ("failed",):
        if claims := [claim for claim in found.claims if claim.outcome == outcome]:
            raise ImpossibleError("; ".join(f"claim {c.name} {outcome}: {c.detail}" for c in claims) + ".")
