"""The cache of compiled code costs at most a compile, and is never stale."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ROOT, python

# The kernels alone import quickly. This prints a product, and how often it compiled.
CODE = """
import numpy as np
from kernels.product import dense, dense_simd
found = dense.multiply(np.array([[1.0, 5.0]]), np.array([[2], [0]], "{}"))
print(found[0, 0], len(dense_simd._product.stats.cache_misses))
"""


@pytest.fixture
def run(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "minplus_learn/_kernels", tmp_path / "kernels", ignore=ignore)

    def run(dtype="f8", before=""):
        code = before + CODE.format(dtype)
        return python(
            "-Bc", code, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache"
        ).strip()

    return run


def test_a_second_process_compiles_nothing(run):
    with ThreadPoolExecutor(2) as pool:  # two first compiles at once
        assert list(pool.map(run, ["f4", "f8"])) == ["3.0 1"] * 2
    assert run("f4") == run("f8") == "3.0 0"


def test_an_edit_in_another_folder_or_a_damaged_cache_costs_a_compile(run, tmp_path):
    run()
    with (tmp_path / "kernels/compiling/simd.py").open("a") as file:
        file.write("# edited\n")
    assert run() == "3.0 1"
    kernel = tmp_path / "kernels/product/dense_simd.py"
    kernel.write_text(kernel.read_text().replace("(tile, 0)), np.inf)", "(tile, 0)), 2)"))
    assert run() == "2.0 1"
    (cached,) = tmp_path.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:-100])
    assert run() == "2.0 1"


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_full_disk_costs_a_compile(run, tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(before=full) == "3.0 1"
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
