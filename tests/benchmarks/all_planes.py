"""Every pair of parameters of every built-in model over its sliders' ranges, and how much of each stays unexplained.

Names of models on the command line choose some of them.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import sys
import time

from report import Report

from planes import share_of, traced
from w3core.model import GALLERY

if __name__ == "__main__":
    report = Report()
    for name in sys.argv[1:] or GALLERY:
        for pair in itertools.combinations(GALLERY[name].parameters, 2):
            start = time.process_time()
            diagram = traced(name, *pair)
            detail = f"{share_of(diagram, 'unresolved'):.3f} unresolved, {time.process_time() - start:.1f} s"
            report.at_most(f"{name} over {' and '.join(pair)}", share_of(diagram, "unexplained"), 0.02, detail)
    sys.exit(report.missed)
