"""What this machine's processor is, for code that is compiled or chosen to suit it."""

import hashlib
import platform
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_CPUINFO = Path("/proc/cpuinfo")
_FEATURE_FIELDS = ("flags", "Features", "features", "isa", "cpu")
"""Where Linux names the instructions: on x86, ARM, IBM Z, RISC-V and POWER."""


@dataclass(frozen=True)
class Processor:
    """A kind of processor. What the system does not tell is empty, or 0."""

    vendor: str
    family: int
    features: frozenset[str]
    """Its extensions of the instruction set, such as "avx2", as far as the system supports them."""

    @property
    def key(self) -> str:
        """A short name that two processors share only if they have the same instructions."""
        description = " ".join([platform.machine(), self.vendor, *sorted(self.features)])
        return hashlib.sha256(description.encode()).hexdigest()[:12]

    @classmethod
    def described_by(cls, cpuinfo: str) -> "Processor":
        """Read the first processor from the text of Linux's /proc/cpuinfo."""
        fields: dict[str, str] = {}
        for line in cpuinfo.splitlines():
            name, _, value = line.partition(":")
            fields.setdefault(name.strip(), value.strip())
        family = fields.get("cpu family", "")
        features = " ".join(fields.get(name, "") for name in _FEATURE_FIELDS).split()
        return cls(
            vendor=fields.get("vendor_id", ""),
            family=int(family) if family.isdecimal() else 0,
            features=frozenset(features),
        )


@cache
def this_processor() -> Processor:
    """Return the processor on which this process runs."""
    try:
        return Processor.described_by(_CPUINFO.read_text(errors="replace"))
    except OSError:
        return Processor.described_by("")
