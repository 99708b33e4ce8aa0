"""Encodes with canmatrix. Reads [[DBC path, samples]] as JSON, and prints the cases for each file."""
import json
import logging
import math
import sys

logging.disable(logging.CRITICAL)
import canmatrix.formats


def within_limits(signal, raw):
    """The nearest raw value that the signal's [min|max] allows, or None."""
    if signal.min >= signal.max:
        return raw
    low, high = sorted((limit - signal.offset) / signal.factor for limit in (signal.min, signal.max))
    if low <= raw <= high:
        return raw
    if signal.is_multiplexer or signal.is_float:
        return None
    nearest = math.ceil(low) if raw < low else math.floor(high)
    least, most = signal.calculate_raw_range()
    return nearest if max(low, least) <= nearest <= min(high, most) else None


def text_of(number):
    return str(int(number) if number == int(number) else number)


def cases_of(frame, sample):
    """The sample's own raw values, and physical ones near them. Numbers go as text, which keeps 64 bits."""
    unpacked = frame.unpack(bytes.fromhex(sample["data"]))
    signals = [frame.signal_by_name(name) for name in sample["signals"]]
    raws = {signal.name: unpacked[signal.name].raw_value for signal in signals}
    if not all(math.isfinite(raw) for raw in raws.values()):
        return
    # canmatrix does not select the pages of extended multiplexing itself, so there it packs the sample's signals.
    encode = frame.signals_to_bytes if frame.is_complex_multiplexed else frame.encode
    case = {"name": sample["name"], "raw": True, "values": {name: str(raw) for name, raw in raws.items()}}
    yield {**case, "data": encode(raws).hex()}

    raws = {signal.name: within_limits(signal, raws[signal.name]) for signal in signals}
    if None not in raws.values():
        values = {signal.name: text_of(signal.raw2phys(raws[signal.name])) for signal in signals}
        yield {**case, "raw": False, "values": values, "data": encode(raws).hex()}


def cases_in(path, samples):
    matrix = canmatrix.formats.loadp_flat(path)
    frames = {(frame.arbitration_id.id, bool(frame.arbitration_id.extended)): frame for frame in matrix.frames}
    return [case for sample in samples for case in cases_of(frames[sample["id"], sample["ext"]], sample)]


print(json.dumps([cases_in(path, samples) for path, samples in json.load(sys.stdin)]))
