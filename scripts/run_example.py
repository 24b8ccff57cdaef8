"""`make run`: start a stack, put one job through it over HTTP, and keep serving on a terminal."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import urllib3

SKERRY = str(Path(sys.executable).with_name("skerry"))
USUAL_PORT = 8470
START_SECONDS = 600


def choose_port() -> int:
    wanted = int(os.environ.get("PORT") or USUAL_PORT)
    with suppress(OSError), socket.create_server(("127.0.0.1", wanted)):
        return wanted
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def becomes_ready(stack: subprocess.Popen[bytes], url: str) -> bool:
    deadline = time.monotonic() + START_SECONDS
    while stack.poll() is None and time.monotonic() < deadline:
        with suppress(urllib3.exceptions.HTTPError):
            if urllib3.request("GET", f"{url}/readyz", retries=False, timeout=5).status == 200:
                return True
        time.sleep(0.1)
    return False


def run_example(spec: str, stack: subprocess.Popen[bytes], url: str, log: Path) -> int:
    if not becomes_ready(stack, url):
        print(log.read_text(errors="replace").strip() or "Skerry did not start.", file=sys.stderr)
        return 1
    print(f"\nskerry submit {spec} --wait", flush=True)
    if code := subprocess.call([SKERRY, "submit", spec, "--wait"]):
        return code
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        print(f"\nSkerry served this job at {url}. On a terminal it would keep serving there.")
        return 0
    print(f"\nThe dashboard is at {url} and the log in {log}. Ctrl-C stops Skerry.")
    return stack.wait()


def main(spec: str) -> int:
    home = Path(os.environ.setdefault("SKERRY_HOME", ".skerry"))
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    port = choose_port()
    url = os.environ["SKERRY_URL"] = f"http://127.0.0.1:{port}"
    log = home / "up.log"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with log.open("wb") as errors:
        stack = subprocess.Popen([SKERRY, "up", "--port", str(port)], stderr=errors)
    try:
        return run_example(spec, stack, url, log)
    except KeyboardInterrupt:
        return 0
    finally:
        stack.terminate()
        with suppress(KeyboardInterrupt):
            stack.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
