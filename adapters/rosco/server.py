"""This module answers ROSCO 2.10 on a reply socket. ROSCO blocks for good on a request that is not answered."""

import math
from collections.abc import Callable
from typing import NamedTuple

from adapters.extras import import_extra
from twin.base.errors import InputError

MEASUREMENTS, MOST_BYTES = 17, 4096
_USED = (0, 1, 2, 4, 6, 10)  # where a request has the fields of `Measured`


class Measured(NamedTuple):
    """A `Measured` holds what one request of a controller says about its turbine."""

    number: int  # its ZMQ_ID
    status: int  # 0 on its first call, which has no true values, and −1 on its last
    time_s: float
    power_w: float
    speed_rad_s: float
    wind_m_s: float


class Factors(NamedTuple):
    """`Factors` scale the controller's rated speed and its rated torque."""

    speed: float = 1.0
    torque: float = 1.0


NEUTRAL = Factors()


async def serve(address: str, answer: Callable[[Measured | None], Factors], on_ready: Callable[[str], None]) -> None:
    """Answers requests until it is cancelled. `answer` gets None for an unreadable request, and must not wait."""
    zmq = import_extra("zmq", "rosco", "The bridge to ROSCO")
    zmq_asyncio = import_extra("zmq.asyncio", "rosco", "The bridge to ROSCO")
    with zmq_asyncio.Context() as context, context.socket(zmq.REP) as socket:
        socket.linger, socket.maxmsgsize = 0, MOST_BYTES
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot listen on {address}: {error.strerror}. Write it as tcp://127.0.0.1:5555."
            ) from error
        on_ready(socket.last_endpoint.decode())
        while True:
            factors = answer(_read((await socket.recv_multipart())[0]))
            # Offsets of torque, yaw and three pitches, then the factors. It reads on until it meets a zero byte.
            await socket.send(f"0,0,0,0,0,{factors.speed:.6f},{factors.torque:.6f},1\0".encode())


def _read(request: bytes) -> Measured | None:
    try:
        values = [float(cell) for cell in request.partition(b"\0")[0].split(b",")]
    except ValueError:
        return None
    if len(values) < MEASUREMENTS or not all(math.isfinite(values[index]) for index in _USED):
        return None
    number, status, *rest = (values[index] for index in _USED)
    return Measured(int(number), int(status), *rest)
