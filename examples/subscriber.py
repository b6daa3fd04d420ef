"""Print PNLT and verdicts from a node's feed: python examples/subscriber.py [tcp://127.0.0.1:5751]"""

import sys

import msgspec
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5751")
socket.subscribe("")  # or "run", or "record centre.mic"
while True:
    topic, body = socket.recv_multipart()
    message = msgspec.msgpack.decode(body)
    if topic == b"run":
        print(f"{message['name']}: {message['measured']} dB. {message['verdict']}", flush=True)
    elif message["live"] and message["pnlt"] is not None:
        print(f"{message['channel']}: PNLT {message['pnlt']:.1f}", flush=True)
