"""Build each csrc/NAME.pyx as nexica._kernels.NAME. The metadata is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = os.environ.get("NEXICA_SANITIZE") == "1"

# Every CPU must give the same bits, so the compiler may not fuse a multiply with an add.
GCC_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]
SANITIZER_FLAGS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class BuildKernels(build_ext):
    """Adds the flags of the compiler in use, and builds on every core."""

    def finalize_options(self) -> None:
        """Build in parallel unless told otherwise."""
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        """Set the flags, now that the compiler is known."""
        for extension in self.extensions:
            if self.compiler.compiler_type == "msvc":
                extension.extra_compile_args = MSVC_FLAGS
            elif SANITIZE:
                # Python's own -fwrapv would hide signed overflow from UBSan.
                checks = [*SANITIZER_FLAGS, "-O1", "-g1", "-fno-wrapv"]
                extension.extra_compile_args = GCC_FLAGS + checks
                extension.extra_link_args = SANITIZER_FLAGS
            else:
                extension.extra_compile_args = GCC_FLAGS
        super().build_extensions()


def extensions() -> list[Extension]:
    """Return one extension a Cython file."""
    headers = sorted(path.as_posix() for path in Path("csrc").rglob("*.h"))
    return [
        Extension(
            f"nexica._kernels.{source.stem}",
            [source.as_posix()],
            include_dirs=["csrc"],
            depends=headers,
        )
        for source in sorted(Path("csrc").glob("*.pyx"))
    ]


def build_options(modules: list[Extension]) -> dict[str, object]:
    """Return the arguments of `setup` that compile `modules`."""
    directives = {
        "language_level": 3,
        "boundscheck": SANITIZE,
        "initializedcheck": SANITIZE,
        "wraparound": False,
        "cdivision": True,
        "binding": False,
        # The kernels keep no state between calls, and already run without the GIL.
        "freethreading_compatible": True,
    }
    # Memoryview support is most of each module, so it is compiled once for all of them.
    folder = "build/checked" if SANITIZE else "build/cython"
    Path(folder).mkdir(parents=True, exist_ok=True)
    support = Extension("nexica._kernels._support", [f"{folder}/_support.c"])
    translated = cythonize(
        [*modules, support],
        shared_utility_qualified_name=support.name,
        build_dir=folder,
        include_path=["csrc"],
        compiler_directives=directives,
    )
    return {"ext_modules": translated, "cmdclass": {"build_ext": BuildKernels}}


if __name__ == "__main__":
    setup(**build_options(extensions()))
