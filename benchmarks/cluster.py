"""One sweep on a Dask cluster with one worker, and with two."""

import distributed
from measure import platecheck, report

SWEEP = "lshape-load graded --backend reference --degree 2,3,4,5 --levels 3,4 --a 1.1,1.5,2,4,8,16"


def seconds_with(workers: int) -> float:
    """Time the whole command, with its start and its reports."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=workers, **options) as cluster:
        return platecheck("verify", *SWEEP.split(), "--scheduler", cluster.scheduler_address).seconds


if __name__ == "__main__":
    one, two = seconds_with(1), seconds_with(2)
    report(
        "two Dask workers against one",
        f"{one / two:.2f}×",
        "1.7×",
        one >= 1.7 * two,
        f"{two:.0f} s against {one:.0f} s",
    )
