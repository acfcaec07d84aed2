"""The checks. docs/checks.md gives the reason for every limit."""
