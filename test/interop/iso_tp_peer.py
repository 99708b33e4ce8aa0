"""scapy's ISO-TP soft socket, on python-can as an SLCAN host.

Its arguments are the channel, and the socket's options as JSON. It prints "ready". Each line of its input is a
message to send, as hex, or is empty to have it print the next message that it receives.
"""

import json
import sys

from scapy.config import conf

conf.contribs["CANSocket"] = {"use-python-can": True}
conf.contribs["ISOTP"] = {"use-can-isotp-kernel-module": False}

from scapy.contrib.cansocket_python_can import PythonCANSocket
from scapy.contrib.isotp import ISOTP, ISOTPSoftSocket


def main(channel, options):
    bus = PythonCANSocket(bustype="slcan", channel=channel, bitrate=500000, sleep_after_open=0)
    with ISOTPSoftSocket(bus, **json.loads(options)) as socket:
        print("ready", flush=True)
        for line in map(str.strip, sys.stdin):
            if line:
                socket.send(ISOTP(bytes.fromhex(line)))
            else:
                print(bytes(socket.recv()).hex(), flush=True)


main(*sys.argv[1:])
