"""`python -m bbsarray` is the command `bbsarray`."""

import sys

from bbsarray._cli import main

if __name__ == "__main__":
    sys.exit(main())
