"""Running jobs in worker processes, and turning their results into witnesses."""
