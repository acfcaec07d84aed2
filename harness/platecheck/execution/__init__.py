"""Where jobs run: in worker processes, under MPI or on a cluster. There is no mathematics here."""
