"""For pip: builds libmora with make, and packs it with the Python package.

The build takes CC, CFLAGS, BUILD, PETSC_DIR and SLEPC_DIR from the environment, as make does.
"""
import os
import re
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup  # type: ignore[import]
from setuptools.command.build_py import build_py  # type: ignore[import]


class BuildWithLibrary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        build = Path(os.environ.get("BUILD", "build"))
        if subprocess.run(["make", "-s", f"-j{os.cpu_count()}", build / "libmora.so"]).returncode:
            raise SystemExit("libmora was not built; docs/library.md lists what it needs, and on "
                             "Debian scripts/quickstart installs that")
        super().run()
        if not getattr(self, "editable_mode", False):
            shutil.copy(build / "libmora.so.0", Path(self.build_lib, "mora"))


class BinaryDistribution(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


setup(name="mora",
      version=re.findall(r'MORA_VERSION "(.*)"', Path("include/mora.h").read_text("utf-8"))[0],
      description="Differential equations with delay, integral terms and layers, on PETSc",
      python_requires=">=3.9",
      install_requires=["cffi", "numpy"],
      extras_require={"plot": ["matplotlib"]},
      packages=["mora"],
      package_dir={"": "python"},
      package_data={"mora": ["api.h", "py.typed"]},
      zip_safe=False,
      cmdclass={"build_py": BuildWithLibrary},
      distclass=BinaryDistribution)
