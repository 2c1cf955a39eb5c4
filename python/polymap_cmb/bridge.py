"""`python bridge.py SOCKET` hands its stdin and stdout to the process that listens there.

polymap starts it as a candidate, and so talks to an object in a notebook or a test.
"""
import socket
import sys

if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(sys.argv[1])
        socket.send_fds(connection, [b"."], [0, 1])
        connection.recv(1)
