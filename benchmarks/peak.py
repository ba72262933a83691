"""`python -m benchmarks.peak ARGUMENTS` runs scaa, then prints its peak resident bytes."""

import re
import resource
import sys
from pathlib import Path

from scaa.cli.main import main


def peak_bytes() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux's ru_maxrss would start from the peak of the process that launched this one.
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0])


if __name__ == "__main__":
    try:
        main()
    finally:
        print(peak_bytes())
