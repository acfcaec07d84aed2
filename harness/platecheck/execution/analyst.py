"""The analyst: a worker process that turns a backend's result into measurements.

Analyses run in processes of their own so that several can run at a time. A request holds
`Task.to_entries()`, and the backend's reply lies in the working folder as the file `result`.
The reply holds the measurements, or the entry `unusable` with what is wrong with the result.
"""

import json
from pathlib import Path
from pkgutil import resolve_name
from time import perf_counter

from platecheck.analysis.analyse import analyse
from platecheck.analysis.basis import BasisError
from platecheck.analysis.measurements import Analyses
from platecheck.analysis.validity import ResultError
from platecheck.backend import Job, Result, wire
from platecheck.backend.serving import answer_requests

_RESULT = Path("result")


def _read_result(job: Job, ranks: int, tampering: str) -> Result:
    """Read the backend's result, and require that it ran on the wanted number of MPI ranks.

    `tampering` is empty, or names a function with which the self-test spoils the result.
    """
    entries = wire.read(_RESULT)
    try:
        result = Result.from_entries(entries)
    except (KeyError, TypeError, ValueError) as error:
        raise ResultError(entries.get("error", f"it is incomplete: {error}")) from None
    if result.ranks != ranks:  # another MPI's mpiexec starts serial copies, and nothing complains
        raise ResultError(
            f"it ran on {result.ranks} of {ranks} ranks. "
            "PLATECHECK_MPIEXEC names the library's mpiexec"
        )
    return resolve_name(tampering)(job, result) if tampering else result


def _answer(request: wire.Entries) -> wire.Entries:
    start = perf_counter()
    analyses = Analyses(**json.loads(request["analyses"]))
    ranks = int(request["ranks"])
    try:
        job = Job.from_entries(request)
        # The result gets no name here, so that `analyse` can free its matrices.
        measured = analyse(
            job,
            _read_result(job, ranks, analyses.tampering),
            analyses,
            starts=request.get("starts"),
        )
    except (wire.WireError, ResultError, BasisError) as error:
        return {"unusable": str(error)}
    finally:
        _RESULT.unlink()
    seconds = {**measured.seconds, "harness_analysis": perf_counter() - start}
    return measured.to_entries() | {"seconds": json.dumps(seconds)}


if __name__ == "__main__":
    answer_requests(_answer)
