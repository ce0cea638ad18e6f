"""Runs in the guest: takes a shell command or a request for the daemon on the second serial port, as a line of JSON."""

import json
import os
import subprocess
import sys
import tty


def run(command):
    done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return [done.returncode, done.stdout.decode(errors="replace")]


def send(request, wait_s):
    import zmq

    with zmq.Context.instance().socket(zmq.REQ) as line:
        line.linger = 0
        line.connect("tcp://127.0.0.1:5570")
        line.send_json(request)
        return line.recv_json() if line.poll(wait_s * 1000) else None


sys.path.append("/opt/siterack/current/lib/python3.11/site-packages")
port = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
tty.setraw(port)
with open(port, "rb", closefd=False) as orders, open(port, "wb", closefd=False) as outcomes:
    outcomes.write(b'"ready"\n')
    outcomes.flush()
    for order in map(json.loads, orders):
        outcomes.write(json.dumps(run(**order) if "command" in order else send(**order)).encode() + b"\n")
        outcomes.flush()
