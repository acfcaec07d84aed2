"""The largest inputs that are accepted. docs/cases.md lists them for users."""

CASE_BYTES = 1_000_000
FORMULA_LENGTH = 200_000
FORMULA_NESTING = 100
FORMULA_STEPS = 30_000
EXPONENT = 1000
DEGREE = 8
LEVEL = 20
A = 1e12
SOLVES = 20_000
PROCESSES = 1024
NDOF = 2_000_000
