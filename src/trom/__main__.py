import sys

from trom.cli import main

sys.exit(main())
