"""canmatrix's side of dbc.bench.js. Arguments: the DBC to load, the DBC to decode with, seconds. Frames come as JSON."""
import json
import logging
import sys
import time

logging.disable(logging.CRITICAL)
import canmatrix.formats

load_path, decode_path, seconds = sys.argv[1:]
start = time.process_time()
canmatrix.formats.loadp_flat(load_path)
load_ms = (time.process_time() - start) * 1000

by_id = {frame.arbitration_id.id: frame for frame in canmatrix.formats.loadp_flat(decode_path).frames}
frames = [(frame["id"], bytes(frame["data"])) for frame in json.load(sys.stdin)]
count, start = 0, time.process_time()
while time.process_time() - start < float(seconds):
    for frame_id, data in frames:
        {name: signal.phys_value for name, signal in by_id[frame_id].decode(data).items()}
    count += len(frames)
print(json.dumps({"rate": count / (time.process_time() - start), "loadMs": load_ms}))
