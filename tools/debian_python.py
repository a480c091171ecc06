"""Unpack a Python from Debian's testing suite under build/, and print its path.

Usage: debian_python.py 3.14

This gives check_release.py a Python that is newer than the system's own, and leaves the system as
it is. For Debian on x86-64, with patchelf.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MULTIARCH = "x86_64-linux-gnu"


def unpack(folder: Path, packages: list[str], settings: dict[str, str | Path]) -> Path:
    """Fetch packages and all that they need, with more `settings` for apt. Return their root."""
    for name in ("lists/partial", "archives/partial"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "status").touch()
    own = {"Dir::Cache": folder, "Dir::State": folder, "Dir::State::status": folder / "status"}
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in (own | settings).items())]
    for step in (["update"], ["install", "--download-only", "--no-install-recommends", *packages]):
        subprocess.run([*apt, *step], check=True, stdout=sys.stderr)
    for archive in (folder / "archives").glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", archive, folder / "root"], check=True)
    return folder / "root"


def from_testing(python: str) -> Path:
    """Return an interpreter, such as "python3.14", that can make environments and build wheels."""
    folder = ROOT / "build" / python
    (folder / "sources").mkdir(parents=True, exist_ok=True)
    (folder / "sources" / "testing.list").write_text(
        "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] "
        "http://deb.debian.org/debian testing main\n"
    )
    sources = {"Dir::Etc::SourceParts": folder / "sources", "Dir::Etc::SourceList": "/dev/null"}
    usr = unpack(folder, [f"{python}-venv", f"lib{python}-dev", "libstdc++6"], sources) / "usr"

    # It needs its own C library, and looks for pip and a header where Debian would install them.
    interpreter, libraries = usr / "bin" / python, usr / "lib" / MULTIARCH
    for change in (
        ["--set-interpreter", libraries / "ld-linux-x86-64.so.2"],
        ["--force-rpath", "--set-rpath", libraries],
    ):
        subprocess.run(["patchelf", *change, interpreter], check=True)
    for file in (usr / "lib" / python).glob("_sysconfigdata*.py"):
        file.write_text(file.read_text().replace("'/usr/share/", f"'{usr}/share/"))
    header = usr / "include" / MULTIARCH / python / "pyconfig.h"
    header.replace(usr / "include" / python / header.name)
    return interpreter


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].startswith("3."):
        sys.exit(__doc__)
    print(from_testing(f"python{sys.argv[1]}"))
