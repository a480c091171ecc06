"""``python -m nexica`` runs the command."""

import sys

from nexica.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
