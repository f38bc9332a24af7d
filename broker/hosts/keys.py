"""CURVE keys, and the rule for which addresses need them."""

import ipaddress
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

import tomli_w
import zmq

TOKEN_VARIABLE = "TAXIBID_TOKEN"
"""Holds the token that admits a host to a run without keys. A command line would show it to every user."""

_ADDRESS = re.compile(r"tcp://(?P<host>\[[0-9a-fA-F:]+\]|[\w.*-]+):(?P<port>\*|\d{1,5})")


class AccessError(ValueError):
    """An address or a key file is wrong. The message names the fix."""


@dataclass(frozen=True)
class Keys:
    """One party's secret CURVE key, and whom it trusts."""

    secret: str
    peers: tuple[str, ...]
    """The public keys of those to talk to: for a run its hosts', and for a host the run's."""

    @property
    def public(self) -> str:
        return zmq.curve_public(self.secret.encode()).decode()


def new_secret() -> str:
    return zmq.curve_keypair()[1].decode()


def write_keys(folder: Path, hosts: int) -> list[Path]:
    """`run.key`, and one file for each host. Only their owner may read them."""
    run = Keys(new_secret(), ())
    files = {
        folder / f"host-{n}.key": ("host", Keys(new_secret(), (run.public,))) for n in range(1, hosts + 1)
    }
    files = {
        folder / "run.key": ("run", Keys(run.secret, tuple(keys.public for _, keys in files.values()))),
        **files,
    }
    if taken := next((path for path in files if path.exists()), None):
        raise AccessError(f"{taken} exists, and keys are never replaced; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, (role, keys) in files.items():
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                tomli_w.dump({"role": role, "secret": keys.secret, "peers": keys.peers}, file)
    except OSError as error:
        raise AccessError(f"cannot write keys to {folder}: {error.strerror}; name another folder") from None
    return list(files)


def read_keys(path: Path, role: str) -> Keys:
    """`role` is `run` or `host`. A file for the other role is an error."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        keys, found_role = Keys(document["secret"], tuple(document["peers"])), document["role"]
        for key in (keys.secret, keys.peers[0], *keys.peers):
            Keys(key, ()).public  # noqa: B018  It raises on anything but a key.
    except OSError as error:
        raise AccessError(f"cannot read the key file {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, zmq.ZMQError):
        raise AccessError(f"{path} is not a key file; make keys with `taxibid keys DIR`") from None
    if found_role != role:
        wanted = "run.key" if role == "run" else "a host-N.key"
        raise AccessError(f"{path} is a {found_role}'s key file; give {wanted} here")
    return keys


def checked_address(address: str, has_keys: bool, keys_option: str) -> str:
    """The address as ZeroMQ takes it. Nothing may cross a network in the clear."""
    if address.startswith("ipc://"):
        return address
    parts = _ADDRESS.fullmatch(address if "://" in address else f"tcp://{address}")
    if not parts or (parts["port"] != "*" and not 0 < int(parts["port"]) < 65536):
        raise AccessError(f"'{address}' is not an address; write it like tcp://127.0.0.1:5570")
    host = "127.0.0.1" if parts["host"] == "localhost" else parts["host"]
    if not has_keys and not _is_loopback(host):
        raise AccessError(
            f"{address} is not a loopback address, so it needs keys; "
            f"make them with `taxibid keys DIR` and give them with {keys_option}"
        )
    return f"tcp://{host}:{parts['port']}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
