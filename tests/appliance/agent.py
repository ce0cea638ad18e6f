"""Runs in the guest: takes shell commands on the second serial port, a line of JSON each, and answers likewise."""

import json
import os
import subprocess
import tty

port = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
tty.setraw(port)
with open(port, "rb", closefd=False) as commands, open(port, "wb", closefd=False) as outcomes:
    outcomes.write(b'"ready"\n')
    outcomes.flush()
    for line in commands:
        done = subprocess.run(json.loads(line), shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        outcomes.write(json.dumps([done.returncode, done.stdout.decode(errors="replace")]).encode() + b"\n")
        outcomes.flush()
