import sys

from brote.cli.main import main

sys.exit(main())
