"""Which account holds the other end of a loopback connection, as Linux tells it.

The request and its answer are those of sock_diag(7), laid out in linux/inet_diag.h. They name one
socket, where /proc/net/tcp would list all of the machine's.
"""

import socket
import struct
from typing import Any

_NETLINK_SOCK_DIAG = 4
_SOCK_DIAG_BY_FAMILY = 20
_NLM_F_REQUEST = 1
_ANY = 0xFFFFFFFF
_HEADER = struct.Struct("=IHH8x")  # nlmsghdr: length, type, flags
_REQUEST = struct.Struct("=BB2xI36s4xII")  # inet_diag_req_v2: family, protocol, states, socket
_ANSWER = struct.Struct("=4x4s56xII")  # inet_diag_msg: ports, uid, inode
_ENDS = struct.Struct("!HH16s16s")


def account_of_peer(connection: socket.socket) -> int | None:
    """The user id, or None if the kernel does not know it or cannot be asked."""
    if not hasattr(socket, "AF_NETLINK"):
        return None
    try:
        ends = _ends(connection.family, connection.getpeername(), connection.getsockname())
        asked = _REQUEST.pack(connection.family, socket.IPPROTO_TCP, _ANY, ends, _ANY, _ANY)
        header = _HEADER.pack(_HEADER.size + len(asked), _SOCK_DIAG_BY_FAMILY, _NLM_F_REQUEST)
        with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, _NETLINK_SOCK_DIAG) as kernel:
            kernel.send(header + asked)
            answer = kernel.recv(4096, socket.MSG_DONTWAIT)
    except OSError:
        return None
    if _HEADER.unpack_from(answer)[1] != _SOCK_DIAG_BY_FAMILY:
        return None
    ports, account, inode = _ANSWER.unpack_from(answer, _HEADER.size)
    # A socket that its program has closed has no inode, and is reported as root's. If the socket
    # is gone, the kernel answers for one that listens on its port.
    return int(account) if inode and ends.startswith(ports) else None


def _ends(family: int, source: Any, destination: Any) -> bytes:
    addresses = (socket.inet_pton(family, end[0]) for end in (source, destination))
    return _ENDS.pack(source[1], destination[1], *addresses)
