"""List the kernels that the sample's run calls, in order, with their types: python -m tests.compute.kernel_list"""

import json
import sys
import tempfile

from numba import types
from numba.core.dispatcher import Dispatcher

import hkqra_gis
from hkqra_gis.core.first_run import KERNELS
from tests.support import ROOT


def kind_of(kind):
    if isinstance(kind, types.BaseNamedTuple):
        named = kind.instance_class
        return {f"{named.__module__}:{named.__name__}": [kind_of(each) for each in kind]}
    if isinstance(kind, types.BaseTuple):
        return [kind_of(each) for each in kind]
    if isinstance(kind, types.Array):
        return f"{kind.dtype}[{kind.ndim}]{kind.layout.strip('C')}{'' if kind.mutable else 'R'}"
    return str(kind)


def called_kernels():
    """It needs a new process, as only a kernel's first call is seen."""
    called, load = {}, Dispatcher._compile_for_args

    def noted(kernel, *arguments):
        name = f"{kernel.py_func.__module__}:{kernel.py_func.__name__}"
        called.setdefault(name, [kind_of(kernel.typeof_pyval(each)) for each in arguments])
        return load(kernel, *arguments)

    Dispatcher._compile_for_args = noted
    with tempfile.TemporaryDirectory() as out:
        outputs = {"workbooks": False, "rasters": False}
        hkqra_gis.run(ROOT / "pipelines" / "sample.toml", out, outputs=outputs, compute={"cache": False, "workers": 1})
    return called


if __name__ == "__main__":
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(kinds)}" for name, kinds in called_kernels().items())
    if sys.argv[1:] == ["--print"]:
        print(f"{{\n{lines}\n}}")
    else:
        KERNELS.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
