"""``python -m mintframe``."""

import sys

from mintframe.cli import main

if __name__ == "__main__":
    sys.exit(main())
