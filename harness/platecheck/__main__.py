"""`python -m platecheck` runs the command line."""

import sys

from platecheck.cli import main

sys.exit(main())
