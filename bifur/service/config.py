"""What the operator of a service chooses."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Config:
    folder: Path
    host: str
    token: str | None
    workers: int
    queue: int  # jobs that may wait
    seconds: float  # for one job
    megabytes: int  # for one worker
    upload_megabytes: int
    data_megabytes: int  # for the folder


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
