import sys

from funbo_gui.app import main

sys.exit(main())
