"""``python -m sedumipy``."""

import sys

from sedumipy.cli import main

if __name__ == "__main__":
    sys.exit(main())
