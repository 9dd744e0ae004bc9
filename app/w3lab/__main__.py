import os
import sys

# `python -m` puts the current folder first, where a user's param.py would stand in for the library.
if sys.path[0] == os.getcwd():
    sys.path.append(sys.path.pop(0))

from w3lab.cli import main

main(prog_name="w3lab")
