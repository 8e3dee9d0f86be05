import pytest

from lasdesign_core import InputError
from lasdesign_core.basics.settings import Settings


def test_settings_come_from_the_environment(monkeypatch):
    given = {"WORKERS": " 3", "TIME_LIMIT": "7.5", "WORKER_MEMORY_MB": "900", "BASE_PATH": "/a/b/"}
    for name, value in (given | {"SCHEDULER": ""}).items():
        monkeypatch.setenv(f"LASDESIGN_{name}", value)
    assert Settings.from_environment() == Settings(3, 7.5, 900, "a/b", "")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LASDESIGN_WORKERS", "0"),
        ("LASDESIGN_WORKERS", "2.5"),
        ("LASDESIGN_TIME_LIMIT", "nan"),
        ("LASDESIGN_WORKER_MEMORY_MB", "2 GB"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=f"^{name}: must be"):
        Settings.from_environment()
