"""reference.py FMU prints the final values of each run on standard input: the keywords of simulate_fmu."""

import json
import sys

import fmpy

for run in json.load(sys.stdin):
    last = fmpy.simulate_fmu(sys.argv[1], **run, validate=False)[-1]
    print(json.dumps([float(last[name]) for name in run["output"]]))
