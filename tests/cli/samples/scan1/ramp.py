import os
import signal

CALLS = []


def f(x, a, b=0):
    trouble = os.environ.get(f"TROUBLE{a}")
    CALLS.append(trouble)
    if trouble == "fail":
        raise RuntimeError("no such model")
    if trouble == "stop" and CALLS.count("stop") % 8 == 0:
        signal.raise_signal(signal.SIGINT)
    if trouble == "edit":
        with open(__file__, "a") as file:
            file.write("#")
    return (1 + 2 * x[:, 0]) * (a + b) / 2
