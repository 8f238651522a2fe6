"""Compiles the kernels into each wheel. All else about the package is in pyproject.toml."""

import os
import platform
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

try:
    runpy.run_path(str(Path(__file__).parent / "pywa" / "__init__.py"))
except ImportError as unsupported_system:
    sys.exit(str(unsupported_system))

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py


class BuildWithKernels(build_py):
    def run(self) -> None:
        if self.editable_mode:  # its sources will change, so it compiles on first use
            super().run()
            return
        built = Path(self.build_lib).resolve()
        shutil.rmtree(built / "pywa", ignore_errors=True)  # an earlier build's modules and kernels
        super().run()
        with tempfile.TemporaryDirectory() as scratch:
            settings = {
                "PYTHONPATH": os.pathsep.join(filter(None, [str(built), os.environ.get("PYTHONPATH")])),
                "PYTHONDONTWRITEBYTECODE": "1",
                "PYWA_BOUNDSCHECK": "0",
                "PYWA_CACHE_DIR": os.path.abspath(os.environ.get("PYWA_CACHE_DIR") or scratch),
            }
            command = [sys.executable, "-m", "pywa.jit.precompile"]
            if subprocess.run(command, cwd=built, env=os.environ | settings).returncode:
                sys.exit("pywa's kernels could not be compiled. The reason is above.")


class WithMachineCode(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        """The kernels belong to a platform, but call nothing of Python's."""
        *_, system = super().get_tag()
        # A macOS Python may be built for both architectures, but the kernels are for this one.
        return "py3", "none", system.replace("universal2", platform.machine())


setup(distclass=WithMachineCode, cmdclass={"build_py": BuildWithKernels, "bdist_wheel": WheelForAnyPython})
