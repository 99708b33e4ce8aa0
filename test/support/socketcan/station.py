"""Another station on a CAN interface. Frames go in and out as lines of hex: struct can_frame or canfd_frame.

An empty line is answered with one, after every frame that had arrived by then.
"""
import os
import select
import socket
import sys

SO_RCVBUFFORCE = 33

can = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
can.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, 1)
can.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
can.bind((sys.argv[1],))


def drain():
    while select.select([can], [], [], 0)[0]:
        print(can.recv(72).hex(), flush=True)


rest = b""
while True:
    ready = select.select([can, 0], [], [])[0]
    drain()
    if 0 in ready:
        chunk = os.read(0, 65536)
        if not chunk:
            break
        *lines, rest = (rest + chunk).split(b"\n")
        for line in lines:
            if line:
                can.send(bytes.fromhex(line.decode()))
            else:
                drain()
                print(flush=True)
