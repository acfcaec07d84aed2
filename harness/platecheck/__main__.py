import sys

from platecheck.cli import main

sys.exit(main())
