"""`platecheck verify --solver`: judging a plate solver by its output alone.

The modules, in the order in which a run passes through them:

1. `command` checks the input, with `options` and `solver`. `trial` takes one case through the rest.
2. `running` runs the solver on one level, and `point_values` reads what it leaves.
3. `targets` and `reference_limit` give the u that it should converge to.
4. `levels` measures the error on one level, with `spread` and `rounding`. `series` follows it from
   level to level.
5. `enough_points`, `convergence` and `claimed_rate` give the verdicts, and `diagnosis` looks for
   the cause of a failure. `causes` has the codes.
6. `rows`, `figures` and `summary` make the output.
"""

OPTIONS = ("solver", "order", "mesh_format")
"""Any of these options hands `verify` over to `black_box.command`."""
