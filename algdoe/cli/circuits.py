"""algdoe circuits"""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from algdoe.cli import common
from algdoe.exact.errors import InputError

if TYPE_CHECKING:
    from algdoe.exact.matrix import Matrix
    from algdoe.toric.basis import CircuitCount
    from algdoe.toric.circuits import Request


def circuits(
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", help="A .mat or .lat matrix, a .csv design, or the name of a 4ti2 project."),
    ] = None,
    levels: common.Levels = None,
    model: common.Model = None,
    count: Annotated[bool, Option("--count", help="Write no circuits; -o then saves the counts as JSON.")] = False,
    max_support: Annotated[int | None, Option(metavar="K", min=1, help="Only circuits on at most K runs.")] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Stream the circuits to .cir, .csv or .json."),
    ] = None,
    write_matrix: Annotated[
        Path | None, Option(metavar="FILE", help="Save the matrix A as .mat, or its kernel lattice as .lat.")
    ] = None,
    certificate: common.Certificate = None,
    as_json: common.Json = False,
    engine: Annotated[str, Option(metavar="NAME", help="native or flint.")] = "native",
    threads: common.Threads = None,
    columns: common.Columns = None,
    numeric: common.Numeric = None,
    encoding: common.Encoding = None,
    quiet: common.Quiet = False,
    precision: Annotated[str | None, Option("--precision", "-p", hidden=True)] = None,  # 4ti2's; never needed
) -> None:
    """Count or list the circuits of a matrix or a design.

    Given a project name, it reads PROJECT.mat and PROJECT.sign and writes PROJECT.cir, as 4ti2 does.

    \b
    Example:
      algdoe circuits --levels 2^5 --model main
    """
    from algdoe.exact.matrix import from_exact_rows
    from algdoe.formats import matrices
    from algdoe.formats.certificates import write_certificate
    from algdoe.formats.project import project_file, read_project
    from algdoe.model.matrix import model_matrix
    from algdoe.toric.circuits import collect, request

    named = project_file(file) if file else None
    source = named or file
    of_designs = levels is not None or any(option is not None for option in (model, columns, numeric))
    signs, free_part = None, None
    if source is None or (source.suffix.lower() in (".csv", ".tsv") or of_designs):
        if source and source.suffix.lower() in (".mat", ".lat"):
            raise InputError(f"{source} is a matrix, so --levels, --model, --columns and --numeric do not apply.")
        design = common.load_design(source, levels, columns, numeric, encoding)
        matrix: Matrix
        matrix, inputs = model_matrix(design, "main" if model is None else model), [source]
    else:
        if not source.suffix and not source.exists():
            raise InputError(f"Cannot find {source}, {source}.mat or {source}.lat.")
        project = read_project(source, encoding)
        matrix, signs, inputs = project.matrix, project.signs, [*project.files]
        if named and not count and output is None:
            output, free_part = Path(f"{file}.cir"), Path(f"{file}.qfree")
    common.check_outputs([output, free_part, write_matrix, certificate], inputs)
    if certificate and signs:
        raise InputError("A certificate covers a whole circuit basis, so it does not go with a .sign file.")
    asked = request(matrix, None, max_support, threads, engine, False if quiet else None)
    if write_matrix:
        _save_matrix(matrix.T if asked.design else matrix, write_matrix)
    if certificate:
        write_certificate(collect(asked).certificate, certificate)
    found = _search(asked, signs, None if count else output)
    if free_part:
        matrices.write_matrix(from_exact_rows([], matrix.shape[1]), free_part)
    _report(asked, found, max_support, as_json, output if count else None)
    if output and not as_json:
        print(f"Wrote {output}")


def _save_matrix(matrix: "Matrix", path: Path) -> None:
    from algdoe.exact.matrix import from_exact_rows, whole_multiple
    from algdoe.formats.matrices import write_matrix
    from algdoe.toric.lattice import kernel_lattice

    whole = from_exact_rows(map(whole_multiple, matrix), matrix.shape[1])
    write_matrix(kernel_lattice(whole) if path.suffix.lower() == ".lat" else whole, path)


def _search(asked: "Request", signs: tuple[int, ...] | None, output: Path | None) -> "CircuitCount":
    from algdoe.formats.circuits import write_circuits
    from algdoe.toric.basis import tally, with_signs
    from algdoe.toric.circuits import batches, count

    if signs is None and output is None:
        return count(asked)
    with closing(batches(asked)) as stream:
        kept = stream if signs is None else (with_signs(batch, signs) for batch in stream)
        if output:
            return write_circuits(kept, output)
        sizes: Counter[int] = Counter()
        for batch in kept:
            sizes.update(batch.by_support_size())
        return tally(sizes, batch.engine)


def _report(asked: "Request", found: "CircuitCount", limit: int | None, as_json: bool, save: Path | None) -> None:
    from algdoe.toric.native_engine import instruction_set

    path = instruction_set() if found.engine == "native" else None
    report = {
        "count": found.count,
        "by_support_size": found.by_support_size(),
        "classes": None,
        "status": found.status,
        "runs": asked.form.width,
        "rank": len(asked.form.rows),
        "max_support": limit,
        "engine": found.engine,
        "instructions": path,
    }
    if common.emit(report, as_json, save):
        return
    print(
        f"{found.count:,} circuit{'s' * (found.count != 1)}{f' of support at most {limit}' if limit else ''} "
        f"on {report['runs']} runs, rank {report['rank']} ({found.engine} engine{f', {path}' if path else ''})"
    )
    if found.count:
        common.print_table(["support", "circuits"], ([str(k), f"{n:,}"] for k, n in found.by_support_size().items()))
