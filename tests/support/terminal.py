"""A pseudo-terminal that stands in for a board's serial port."""

import fcntl
import os
import pty
import struct
import subprocess
import termios
import threading
import time
import tty

from support.tools import SCRIPTS


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


class Port:
    def __init__(self):
        self._board, self._host = pty.openpty()
        tty.setraw(self._host)
        self.name = os.ttyname(self._host)
        self._process = self._sender = None
        self._closing = threading.Event()

    def _unread(self):
        return struct.unpack("i", fcntl.ioctl(self._host, termios.FIONREAD, bytes(4)))[0]

    def start(self, *arguments):
        """Start the command, and wait until it has opened the port, which drops what is unread."""
        os.write(self._board, b"?")
        wait_until(self._unread)
        command = [SCRIPTS / "debruijn", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self._process = subprocess.Popen(command, text=True, **pipes)
        wait_until(lambda: not self._unread() or self._process.poll() is not None)
        return self._process

    def send(self, data):
        """Returns once the command has read it all, or has ended."""
        for at in range(0, len(data), 1024):
            os.write(self._board, data[at : at + 1024])
            time.sleep(0.05)  # the kernel hands the bytes over a moment later
            wait_until(lambda: not self._unread() or self._process.poll() is not None)

    def stream(self, data):
        """Keep sending `data`, as fast as it is read, until the port is closed."""

        def send():
            sent = 0
            while not self._closing.is_set():
                try:
                    sent += os.write(self._board, data[sent : sent + 1024])
                except BlockingIOError:
                    time.sleep(0.01)

        os.set_blocking(self._board, False)
        self._sender = threading.Thread(target=send)
        self._sender.start()

    def unplug(self):
        os.close(self._board)
        self._board = None

    def result(self):
        output = self._process.communicate(timeout=60)
        return subprocess.CompletedProcess(self._process.args, self._process.returncode, *output)

    def close(self):
        self._closing.set()
        if self._sender:
            self._sender.join()
        if self._process:
            self._process.kill()
            self._process.communicate()
        for descriptor in filter(None, (self._board, self._host)):
            os.close(descriptor)
