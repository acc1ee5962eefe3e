import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from routeproof.kernels.cuts import lay_out_tree
from tests.support.command import python

ONE_KERNEL = """
import numpy as np
from routeproof.kernels.jit import on_compilation
from routeproof.kernels.cuts import lay_out_tree
with on_compilation(lambda: print("compiled")):
    lay_out_tree(*np.zeros((4, 1), np.int64))
"""


def test_a_kernel_is_compiled_once_into_the_cache_folder(tmp_path):
    environment = os.environ | {"ROUTEPROOF_CACHE_DIR": str(tmp_path)}
    first, second = (python(ONE_KERNEL, env=environment, check=True).stdout for _ in range(2))
    assert "compiled" in first
    assert not second
    assert list(tmp_path.rglob("*.nbi"))


def test_of_two_processes_that_need_a_kernel_one_compiles_it(tmp_path):
    environment = os.environ | {"ROUTEPROOF_CACHE_DIR": str(tmp_path)}
    code = ONE_KERNEL + "print('misses', sum(lay_out_tree.stats.cache_misses.values()))"
    with ThreadPoolExecutor() as executor:
        both = executor.map(lambda _: python(code, env=environment, check=True).stdout.split()[-1], range(2))
    assert sorted(both) == ["0", "1"]


def test_kernels_work_without_a_cache_folder(tmp_path):
    (tmp_path / "file").touch()
    done = python(ONE_KERNEL, env=os.environ | {"ROUTEPROOF_CACHE_DIR": str(tmp_path / "file")}, check=True)
    assert "compiled" in done.stdout


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="the check is off")
def test_in_these_tests_a_kernel_that_reads_outside_its_arrays_fails():
    with pytest.raises(IndexError):
        lay_out_tree(*np.full((4, 1), 7))


def test_a_damaged_cache_is_compiled_again(tmp_path):
    environment = os.environ | {"ROUTEPROOF_CACHE_DIR": str(tmp_path)}
    python(ONE_KERNEL, env=environment, check=True)
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert ["compiled" in python(ONE_KERNEL, env=environment, check=True).stdout for _ in range(2)] == [True, False]


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
def test_a_cached_file_with_changed_bytes_is_compiled_again(tmp_path, pattern):
    environment = os.environ | {"ROUTEPROOF_CACHE_DIR": str(tmp_path)}
    python(ONE_KERNEL, env=environment, check=True)
    for path in tmp_path.rglob(pattern):
        content = bytearray(path.read_bytes())
        content[len(content) // 8] ^= 0xFF
        path.write_bytes(content)
    assert ["compiled" in python(ONE_KERNEL, env=environment, check=True).stdout for _ in range(2)] == [True, False]


def test_kernels_are_cached_where_the_file_system_has_no_flock(tmp_path):
    no_flock = "import filelock\ndef fail(*_, **__): raise NotImplementedError\nfilelock.FileLock.acquire = fail\n"
    environment = os.environ | {"ROUTEPROOF_CACHE_DIR": str(tmp_path)}
    runs = (python(no_flock + ONE_KERNEL, env=environment, check=True) for _ in range(2))
    assert ["compiled" in done.stdout for done in runs] == [True, False]
