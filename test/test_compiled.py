import os
import subprocess
import sys

CALLER = """
from bee_tracking.compiled import kernel
from callee import step

@kernel
def advance(value):
    return value + step()

print(advance(1), len(advance.stats.cache_hits))
"""
CALLEE = "from bee_tracking.compiled import routine\n\n@routine\ndef step():\n    return {}\n"


def test_a_kernel_is_cached_where_the_install_is_read_only_until_what_it_calls_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "__pycache__").touch()  # A file in the folder's place stops even root.
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}

    def result_and_hits():
        return subprocess.check_output([sys.executable, tmp_path / "caller.py"], env=environment).split()

    assert result_and_hits() == [b"2", b"0"]
    assert result_and_hits() == [b"2", b"1"]
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    assert result_and_hits() == [b"11", b"0"]
