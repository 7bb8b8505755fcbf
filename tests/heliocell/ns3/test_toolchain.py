"""Which ns-3 is chosen, among folders of empty files that are named as its libraries are."""

import pytest

from heliocell import InputError
from heliocell.ns3.toolchain import find_toolchain
from tests.support.processes import program


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    program("g++")
    for name in ("CXX", "LIBRARY_PATH", "NS3_PREFIX"):
        monkeypatch.delenv(name, raising=False)


def install(prefix, library):
    (prefix / "include/ns3").mkdir(parents=True)
    (prefix / library).parent.mkdir(parents=True)
    (prefix / library).touch()
    return prefix / library


@pytest.mark.parametrize("variable", ["NS3_PREFIX", "LIBRARY_PATH"])
@pytest.mark.parametrize(
    ("lte", "core"),
    [
        ("lib64/libns3.44-lte.so", "lib64/libns3.44-core.so"),
        ("lib64/libns3-dev-lte.so", "lib64/libns3-dev-core.so"),
        ("lib/libns3.41-lte-optimized.so", "lib/libns3.41-core-optimized.so"),
        ("lib/x86_64-linux-gnu/libns3-lte.so", "lib/x86_64-linux-gnu/libns3-core.so"),
    ],
)
def test_an_own_ns3_comes_before_the_systems(tmp_path, monkeypatch, variable, lte, core):
    library = install(tmp_path, lte)
    library.with_name(library.name.replace("-lte", "-lte-test-default")).touch()
    monkeypatch.setenv(variable, str(tmp_path if variable == "NS3_PREFIX" else library.parent))
    toolchain = find_toolchain()
    assert toolchain.lte_library == library
    needed = {f"-I{tmp_path}/include", str(tmp_path / core), f"-rpath={library.parent}"}
    assert needed <= set(toolchain.flags())


def test_a_prefix_with_no_ns3_is_refused_and_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("NS3_PREFIX", str(tmp_path))
    with pytest.raises(InputError, match=f"NS3_PREFIX is {tmp_path}, which has no"):
        find_toolchain()


def test_cxx_names_the_compiler(tmp_path, monkeypatch):
    install(tmp_path, "lib/libns3.44-lte.so")
    monkeypatch.setenv("NS3_PREFIX", str(tmp_path))
    monkeypatch.setenv("CXX", "g++ -pipe")
    assert find_toolchain().compiler == ["g++", "-pipe"]
    monkeypatch.setenv("CXX", "absent++")
    with pytest.raises(InputError, match=r"needs ns-3 and absent\+\+"):
        find_toolchain()
