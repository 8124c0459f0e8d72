import json
import subprocess
import sys
from pkgutil import resolve_name

from hkqra_gis.core import first_run
from tests.compute.kernel_list import kind_of
from tests.support import ROOT


def test_a_later_process_compiles_no_kernel_and_calls_those_that_are_listed(demo_folder):
    script = """
import json
from numba.core import event
from tests.compute.kernel_list import called_kernels
with event.install_recorder("numba:compile") as recorder:
    called = called_kernels()
print(json.dumps([[record.data["dispatcher"].__name__ for _, record in recorder.buffer], called]))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    compiled, called = json.loads(done.stdout)
    assert compiled == []
    assert first_run.NOTICE not in done.stderr
    assert called == first_run.listed_kernels(), "run: python -m tests.compute.kernel_list"


def test_each_listed_type_is_the_one_that_gets_compiled():
    for name, kinds in first_run.listed_kernels().items():
        kernel = resolve_name(name)
        assert [kind_of(kernel.typeof_pyval(value)) for value in first_run._example(kinds)] == kinds, name


def test_a_run_that_must_compile_says_so_once_and_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("NUMBA_CACHE_LOCATOR_CLASSES", raising=False)
    script = """
import numpy as np, psutil
from hkqra_gis.core.first_run import compiling_ahead
from hkqra_gis.hillsides.runout import ground
with compiling_ahead(2, print):
    ground._box_mean(np.ones((3, 3), np.float32), 1)
    ground._breach(np.ones((3, 3), np.float32), 1)
    print(len(psutil.Process().children()))
print(len(psutil.Process().children()))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert printed.splitlines() == [first_run.NOTICE, "1", "0"]
