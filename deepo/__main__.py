import sys

from deepo.cli.main import main

sys.exit(main())
