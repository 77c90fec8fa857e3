"""The hash of our own code, which checkpoints, stored nulls and workers compare."""

import pytest

import mcengine_kernels
from mcengine._core import version


@pytest.mark.parametrize(
    ("module", "digest", "home"),
    [
        (version, version.code_digest, "_core/version.py"),
        (mcengine_kernels, mcengine_kernels.source_digest, "__init__.py"),
    ],
)
def test_it_sees_nested_folders_and_ignores_line_ends(module, digest, home, tmp_path, monkeypatch):
    mcengine_kernels.source_digest()  # cached now, so that the made-up package never is
    monkeypatch.setattr(module, "__file__", str(tmp_path / home))
    nested = tmp_path / "_estimation" / "robust" / "model.py"
    nested.parent.mkdir(parents=True)

    def digest_with(source):
        nested.write_bytes(source)
        return digest.__wrapped__()

    assert digest_with(b"a = 1\n") == digest_with(b"a = 1\r\n") != digest_with(b"a = 2\n")
