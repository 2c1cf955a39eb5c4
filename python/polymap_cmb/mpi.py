"""`polymap solve --mpi` and `check --mpi`: each rank runs Node, and talks to the others for it.

cli/ranks.ts is the other end. Every request starts with a round in which the ranks say whether
their Node is still there. So when one ends, for whatever cause, none waits for it.
"""
from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

SUM, GATHER, AMONG = 1, 2, 3

#: A rank that waits looks this often, so that it leaves its core to the others.
_POLL_SECONDS = 1e-4
#: MPI counts in 32 bits.
_VALUES_AT_ONCE = 2**27


class Ending(NamedTuple):
    #: False if its Node was cut off, because another had ended.
    by_itself: bool
    status: int
    message: str


def run_ranks(command: list[str]) -> int:
    """Gives the exit status, which is the same on every rank."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        return _refuse(f"--mpi needs mpi4py and an MPI library: pip install mpi4py. ({error})")
    world = MPI.COMM_WORLD
    launched = int(os.environ.get("OMPI_COMM_WORLD_SIZE", os.environ.get("PMI_SIZE", world.size)))
    if launched != world.size:
        return _refuse(
            f"{launched} ranks were started, but mpi4py sees {world.size}. It uses "
            f"{MPI.get_vendor()[0]}: start it with that MPI's mpirun, or build it for this one.")
    try:
        return _drive(MPI, command)
    except BaseException:
        traceback.print_exc()
        world.Abort(1)
        raise


def _refuse(message: str) -> int:
    if os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", "0")) == "0":
        print(f"polymap: {message}", file=sys.stderr)
    else:
        # The first rank to fail ends them all, and rank 0 must speak first.
        time.sleep(2)
    return 2


def _drive(mpi: Any, command: list[str]) -> int:
    world = mpi.COMM_WORLD
    environment = {
        **os.environ, "POLYMAP_RANK": f"{world.rank}/{world.size}",
        "POLYMAP_RANKS_HERE": str(world.Split_type(mpi.COMM_TYPE_SHARED).size),
    }
    ours, theirs = socket.socketpair()
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        output = log if world.rank > 0 else None
        with theirs:
            node = subprocess.Popen(
                command, stdin=theirs.fileno(), stdout=output, stderr=output, env=environment)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda own, _: node.send_signal(own))
        with ours:
            by_itself = _serve(mpi, ours)
        status = node.wait()
        log.seek(0)
        ending = Ending(by_itself, status if status >= 0 else 128 - status, log.read()[-4000:])
    _wait(world.Ibarrier())
    status, message = _outcome(world.allgather(ending))
    if world.rank == 0 and message:
        print(message, file=sys.stderr, flush=True)
    world.Barrier()
    return status


def _outcome(endings: list[Ending]) -> tuple[int, str]:
    if endings[0].by_itself:
        return endings[0].status, ""
    for rank, (by_itself, status, printed) in enumerate(endings):
        if by_itself and status != 0:
            _, known, cause = printed.rpartition("polymap: ")
            if status == 2 and known:
                return 2, f"polymap: {cause.strip()}"
            return status, f"polymap: rank {rank} ended with status {status}. {cause.strip()}"
    return 1, "polymap: the ranks fell out of step, which is a fault of polymap."


def _serve(mpi: Any, node: socket.socket) -> bool:
    """Until any Node has ended, and says whether this rank's has."""
    group = mpi.COMM_WORLD
    while True:
        header = np.zeros(3)
        alive = _receive(node, header)
        kind, signaled, count = (int(value) for value in header)
        body = np.empty(count if kind != AMONG else 0, np.uint8)
        alive = alive and _receive(node, body)
        shape = kind + 4 * count * (kind != GATHER)
        state = np.array([not alive, signaled, shape, -shape], np.int64)
        _wait(group.Iallreduce(mpi.IN_PLACE, state, mpi.MAX))
        if state[0] or state[2] != -state[3]:
            return not alive
        reply = [np.array([state[1]], float)]
        if kind == SUM:
            reply.append(_summed(mpi, group, body.view(float)))
        elif kind == GATHER:
            parts = group.allgather(body)
            reply += [np.array([len(part) for part in parts], float), *parts]
        else:
            group = group.Split(int(group.rank >= count))
        # A Node that has died shows in the next round.
        with suppress(OSError):
            for part in reply:
                node.sendall(part.data)


def _summed(mpi: Any, group: Any, values: Any) -> Any:
    """One rank adds and tells the others, since Allreduce may round otherwise on each."""
    for start in range(0, len(values), _VALUES_AT_ONCE):
        part = values[start:start + _VALUES_AT_ONCE]
        group.Reduce(*((mpi.IN_PLACE, part) if group.rank == 0 else (part, None)))
        group.Bcast(part)
    return values


def _receive(node: socket.socket, array: Any) -> bool:
    rest = array.view(np.uint8).data
    with suppress(OSError):
        while len(rest) and (count := node.recv_into(rest)):
            rest = rest[count:]
    return len(rest) == 0


def _wait(request: Any) -> None:
    started = time.monotonic()
    while not request.Test():
        # A long wait, as of a spare rank, need not be watched so closely.
        time.sleep(min(0.05, _POLL_SECONDS + 0.01 * (time.monotonic() - started)))
