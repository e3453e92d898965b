"""``python -m napari_despeckle`` is the `despeckle` command."""

import sys

from .cli import main

sys.exit(main())
