"""Build the kernels in another way, under build/, and run their tests. For Debian on x86-64.

Checks:
  sanitize  with bounds checks, AddressSanitizer and UndefinedBehaviorSanitizer
  clang     with clang
  scalar    with the code for CPUs that are neither x86-64 nor Arm
  no-avx    on an emulated x86-64 CPU without AVX (needs qemu-user)
  aarch64   for 64-bit Arm, emulated (needs qemu-user and gcc-aarch64-linux-gnu)

Further arguments go to pytest.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from debian_python import unpack
from requirements import PROJECT, packages_of

ROOT = Path(__file__).resolve().parents[1]
PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
# One test asks the operating system which vector code the real CPU has.
OTHER_CPU = ["-k", "not agrees_with_the_operating_system"]
# Another starts a second Python, which the emulator does not follow.
EMULATED = ["-k", f"{OTHER_CPU[1]} and not nothing_but_numpy", "--hypothesis-profile=brief"]


def sanitize(place: Path, arguments: list[str]) -> None:
    """Catch reads and writes out of bounds, and undefined behaviour."""
    for module in build(place, NEXICA_SANITIZE="1"):
        if b"__asan_init" not in module.read_bytes():
            sys.exit(f"{module} was built without the sanitizers.")
    # ASan must load first, and must find the C++ runtime whose exceptions it intercepts.
    asked = [["gcc", f"-print-file-name={name}"] for name in ("libasan.so", "libstdc++.so")]
    test(
        place,
        [sys.executable],
        # A sanitizer reports to the descriptor and ends the process, so leave that uncaptured.
        ["-n", "auto", "--capture=sys", *arguments],
        LD_PRELOAD=" ".join(subprocess.check_output(ask, text=True).strip() for ask in asked),
        ASAN_OPTIONS="detect_leaks=0:allocator_may_return_null=1",
        UBSAN_OPTIONS="print_stacktrace=1",
    )


def clang(place: Path, arguments: list[str]) -> None:
    """Use the compiler of macOS."""
    build(place, CC="clang", LDSHARED="clang -shared")
    test(place, [sys.executable], arguments)


def scalar(place: Path, arguments: list[str]) -> None:
    """Use no vector instructions of our own."""
    build(place, CPPFLAGS="-DNX_SCALAR")
    test(place, [sys.executable], [*OTHER_CPU, *arguments])


def no_avx(place: Path, arguments: list[str]) -> None:
    """Run on Nehalem, the oldest CPU that NumPy's wheels allow."""
    build(place)
    test(place, ["qemu-x86_64", "-cpu", "Nehalem", sys.executable], [*EMULATED, *arguments])


def aarch64(place: Path, arguments: list[str]) -> None:
    """Cross-compile, and test in Debian's Python for Arm, which must be of this version."""
    system, packages = _unpack_arm_python(place.with_name("aarch64-system"))
    compiler = "aarch64-linux-gnu-gcc"
    headers = f"-I{system}/usr/include/{PYTHON} -idirafter {system}/usr/include"
    for module in build(place, CC=compiler, LDSHARED=f"{compiler} -shared", CPPFLAGS=headers):
        module.rename(module.with_name(module.name.replace("x86_64", "aarch64")))
    python = ["qemu-aarch64", "-L", str(system), f"{system}/usr/bin/{PYTHON}"]
    test(place, python, [*EMULATED, *arguments], PYTHONPATH=f"{place}:{packages}")


def build(place: Path, **environment: str) -> list[Path]:
    """Put a compiled copy of the package and its tests in `place`, and return its kernels."""
    shutil.rmtree(place, ignore_errors=True)
    source, built = place / "source", shutil.ignore_patterns("*.so", "__pycache__")
    for name in ("csrc", "nexica"):
        shutil.copytree(ROOT / name, source / name, ignore=built)
    for name in ("LICENSE", "README.md", "pyproject.toml", "setup.py"):
        shutil.copy(ROOT / name, source)
    _pip_install(place, "--no-deps", str(source), **environment)
    for name in ("reference", "scenarios", "tests"):
        shutil.copytree(ROOT / name, place / name, ignore=built)
    shutil.copy(ROOT / "pyproject.toml", place)
    return sorted((place / "nexica" / "_kernels").glob("*.so"))


def test(place: Path, python: list[str], arguments: list[str], **environment: str) -> None:
    """Run the kernels' tests on the copy in `place`, and exit with their status."""
    # Under an emulator, merely collecting all the other tests takes minutes.
    files = sorted(place.glob("tests/**/test_*.py"))
    marked = [
        file
        for file in files
        if file.is_relative_to(place / "tests" / "core") or "mark.kernel" in file.read_text()
    ]
    command = [*python, "-m", "pytest", "-q", "-m", "kernel", *marked, *arguments]
    environment = os.environ | {"PYTHONPATH": str(place), "OPENBLAS_NUM_THREADS": "1"} | environment
    sys.exit(subprocess.call(command, cwd=place, env=environment))


def _pip_install(target: Path, *arguments: str, **environment: str) -> None:
    command = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--target",
        target,
    ]
    subprocess.run([*command, *arguments], check=True, env=os.environ | environment)


def _unpack_arm_python(folder: Path) -> tuple[Path, Path]:
    """Fetch Python and the tests' packages for Arm once, without touching this system."""
    system, packages = folder / "root", folder / "packages"
    if not packages.exists():
        arm = {"APT::Architecture": "arm64", "APT::Architectures": "arm64"}
        unpack(folder, [PYTHON, f"lib{PYTHON}-dev", "libstdc++6"], arm)
        platforms = [f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 37)]
        needed = [*PROJECT["dependencies"], *packages_of("test")]
        _pip_install(packages, *platforms, "--only-binary=:all:", *needed)
    return system, packages


if __name__ == "__main__":
    checks = {
        check.__name__.replace("_", "-"): check
        for check in (sanitize, clang, scalar, no_avx, aarch64)
    }
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    checks[sys.argv[1]](ROOT / "build" / sys.argv[1], sys.argv[2:])
