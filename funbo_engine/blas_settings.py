"""Settings for OpenBLAS. Import this before numpy, which reads them as it loads.

numpy and scipy each bring their own OpenBLAS, whose idle threads spin on the cores that the other
one needs. Letting them sleep sooner takes a third off a large run.
"""

import os

os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
