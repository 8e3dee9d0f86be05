"""constraints.txt names one version of everything that the image installs."""

from importlib.metadata import requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.scenarios import ROOT


def listed(name):
    lines = (ROOT / name).read_text("utf-8").splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


def test_every_dependency_is_pinned_to_a_version_that_its_users_allow():
    pins = {
        canonicalize_name(pin.name): str(pin.specifier)[2:] for pin in listed("constraints.txt")
    }
    direct = [*listed("requirements.txt"), Requirement("distributed")]
    for need in direct:
        assert need.specifier.contains(pins[canonicalize_name(need.name)]), need
    image = {
        "sys_platform": "linux",
        "platform_system": "Linux",
        "python_version": "3.11",
        "extra": "",
    }
    for need in (Requirement(line) for each in direct for line in requires(each.name) or ()):
        if not need.marker or need.marker.evaluate(image):
            assert canonicalize_name(need.name) in pins, need
