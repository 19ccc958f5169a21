import importlib

from bee_tracking.compiled import awaits_compiling


def test_both_processes_get_through_their_kernels(cli):
    outcome = cli("compile")
    assert (outcome.status, outcome.out) == (0, "The entrance's code is compiled.\n")


def test_a_kernel_awaits_compiling_until_its_cache_is_filled(tmp_path, monkeypatch):
    (tmp_path / "fresh.py").write_text(
        "from bee_tracking.compiled import kernel\ntwice = kernel(lambda x: 2 * x)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    twice = importlib.import_module("fresh").twice
    assert awaits_compiling(twice)
    assert twice(2) == 4 and not awaits_compiling(twice)
    assert not awaits_compiling(print)
