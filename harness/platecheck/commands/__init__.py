"""What each command does.

A command's module has a function `prepare`, which reads and checks all input and returns the work.
A session then carries the work out.
"""

MODULES = {
    "verify": "platecheck.commands.verify",
    "adapt": "platecheck.commands.adapt",
    "sigma": "platecheck.commands.sigma",
    "audit": "platecheck.commands.audit",
    "reproduce": "platecheck.commands.reproduce",
    "selftest": "platecheck.commands.selftest",
    "examine": "platecheck.examine.command",
    "diagnose": "platecheck.examine.diagnose",
    "export": "platecheck.export.command",
}
"""The module of each command that runs in a session. Only the one that is asked for is imported."""
