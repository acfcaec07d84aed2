"""The harness's own worker. It analyses results, so that analyses run side by side too."""

import json
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from time import perf_counter

from platecheck.analysis.analyse import analyse
from platecheck.analysis.basis import BasisError
from platecheck.analysis.measurements import Analyses
from platecheck.analysis.validity import ResultError
from platecheck.backend import Job, Result, wire
from platecheck.backend.serving import answer_requests
from platecheck.execution.forks import in_forks
from platecheck.fem.estimator import residual_order
from platecheck.fem.load_values import evaluate_ahead
from platecheck.fem.space import Space


def _read_result(job: Job, ranks: int, tampering: str) -> Result:
    entries = wire.read(Path("result"))
    try:
        result = Result.from_entries(entries)
    except (KeyError, TypeError, ValueError) as error:
        raise ResultError(entries.get("error", f"it is incomplete: {error}")) from None
    if result.ranks != ranks:  # another MPI's mpiexec starts serial copies, and nothing complains
        raise ResultError(
            f"it ran on {result.ranks} of {ranks} ranks. PLATECHECK_MPIEXEC names the library's mpiexec"
        )
    return resolve_name(tampering)(job, result) if tampering else result


def _answer(request: wire.Entries) -> wire.Entries:
    if "is_ahead" in request:  # the backend is still at work
        job = Job.from_entries(request)
        evaluate_ahead(job, Space.of(job).mesh, residual_order(job))
        return {}
    start, analyses = perf_counter(), Analyses(**json.loads(request["analyses"]))
    try:
        job, ranks = Job.from_entries(request), int(request["ranks"])
        share = partial(in_forks, processes=int(request["processes"]))
        measured = analyse(
            job,
            _read_result(job, ranks, analyses.tampering),
            analyses,
            share,
            request.get("starts"),
        )
    except (wire.WireError, ResultError, BasisError) as error:
        return {"unusable": str(error)}
    finally:
        Path("result").unlink()
    seconds = {**measured.seconds, "harness_analysis": perf_counter() - start}
    return measured.to_entries() | {"seconds": json.dumps(seconds)}


if __name__ == "__main__":
    answer_requests(_answer)
