import platform
from pathlib import Path

import pytest

import nexica
from nexica.core import config


def test_names_the_forced_tier(tier, capsys):
    nexica.show_config()
    assert f"SIMD tier: {tier}\n" in capsys.readouterr().out


def test_the_default_is_the_best_tier(monkeypatch, capsys):
    monkeypatch.delenv("NEXICA_SIMD", raising=False)
    nexica.show_config()
    assert f"SIMD tier: {config.AVAILABLE_TIERS[-1]}\n" in capsys.readouterr().out


@pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="reads /proc/cpuinfo"
)
def test_detection_agrees_with_the_operating_system():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    assert ("avx2" in config.AVAILABLE_TIERS) == ("avx2" in flags)
    needed = {"avx512f", "avx512dq", "avx512bw", "avx512vl", "avx512_vpopcntdq"}
    assert ("avx512" in config.AVAILABLE_TIERS) == (needed <= flags)


@pytest.mark.parametrize(("name", "cause"), [("sse9", "not a tier"), ("avx512", "cannot run")])
def test_a_tier_that_cannot_be_had(name, cause, monkeypatch):
    monkeypatch.setattr(config, "AVAILABLE_TIERS", ("portable",))
    monkeypatch.setenv("NEXICA_SIMD", name)
    with pytest.raises(nexica.InputError, match=f"{cause}.*choose from portable"):
        nexica.median_week([[60.0]])
