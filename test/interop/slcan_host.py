"""python-can as an SLCAN host. Frames are lines of JSON: [id, extended, remote, length, data as hex].

It prints "ready", and then every frame that it receives. Each line of its input is a frame to send, or the path of a
log file to play.
"""

import json
import sys
import threading

import can


def print_frames(bus):
    while True:
        m = bus.recv()
        print(json.dumps([m.arbitration_id, m.is_extended_id, m.is_remote_frame, m.dlc, m.data.hex()]), flush=True)


def main(channel):
    bus = can.Bus(interface="slcan", channel=channel, bitrate=500000, sleep_after_open=0)
    print(json.dumps("ready"), flush=True)
    threading.Thread(target=print_frames, args=[bus], daemon=True).start()
    for request in map(json.loads, sys.stdin):
        if isinstance(request, str):
            for message in can.LogReader(request):
                bus.send(message)
        else:
            can_id, extended, remote, length, data = request
            bus.send(
                can.Message(
                    arbitration_id=can_id,
                    is_extended_id=extended,
                    is_remote_frame=remote,
                    dlc=length,
                    data=bytes.fromhex(data),
                )
            )


main(sys.argv[1])
