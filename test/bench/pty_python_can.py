"""Receives numbered frames with python-can: PORT COUNT. Prints "ready", and then what they cost."""
import json
import struct
import sys
import time

import can

port, count = sys.argv[1], int(sys.argv[2])
with can.Bus(interface="slcan", channel=port, bitrate=500000, sleep_after_open=0) as bus:
    bus.recv(0.2)  # The answers to its set-up.
    print("ready", flush=True)
    cpu = time.process_time()
    wrong = 0
    for number in range(count):
        frame = bus.recv()
        wrong += frame.arbitration_id != 0x100 + number % 100 or frame.data != struct.pack("<ii", number, ~number)
    print(json.dumps({"wrong": wrong, "cpuUs": (time.process_time() - cpu) * 1e6}), flush=True)
