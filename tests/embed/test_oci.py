"""The image archive, as skopeo and umoci read it."""

import json
import subprocess
import tarfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("packaged")


def tool(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=60).stdout


@pytest.mark.parametrize("transport", ["oci-archive", "docker-archive"])
def test_it_unpacks_to_the_executable_alone(lone_embed, write, transport):
    assert lone_embed("app", write("app.ln", "1"), "--oci", "app.tar") == (0, "", "")
    described = json.loads(tool("skopeo", "inspect", f"{transport}:app.tar"))
    assert (described["Os"], described["Architecture"], len(described["Layers"])) == ("linux", "amd64", 1)

    tool("skopeo", "--insecure-policy", "copy", "--quiet", f"{transport}:app.tar", "oci:layout:copy")
    tool("umoci", "unpack", "--rootless", "--image", "layout:copy", "bundle")
    assert list(Path("bundle/rootfs").iterdir()) == [unpacked := Path("bundle/rootfs/app")]
    assert (unpacked.read_bytes(), unpacked.stat().st_mode & 0o777) == (Path("app").read_bytes(), 0o755)
    assert json.loads(Path("bundle/config.json").read_text())["process"]["args"] == ["/app"]


def test_umoci_takes_the_layout_as_it_is(lone_embed, write):
    lone_embed("app", write("app.ln"), "--oci", "app.tar", "--tag", "app:1.0")
    Path("layout").mkdir()
    tool("tar", "-xf", "app.tar", "-C", "layout")
    tool("umoci", "unpack", "--rootless", "--image", "layout:1.0", "bundle")
    assert Path("bundle/rootfs/app").read_bytes() == Path("app").read_bytes()


def test_it_is_reproducible_and_replaces_an_older_image(lone_embed, write):
    lone_embed("app", write("app.ln", "1"), "--oci", "first.tar")
    lone_embed("app", write("app.ln", "2"), "--oci", "second.tar")
    lone_embed("app", write("app.ln", "1"), "--oci", "second.tar")
    assert Path("first.tar").read_bytes() == Path("second.tar").read_bytes()


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("my_app", [], "docker.io/library/my_app:latest"),
        ("My App!", [], "docker.io/library/my-app:latest"),
        ("app", ["--tag", "team/app:v1"], "docker.io/team/app:v1"),
        ("app", ["--tag", "example.com:5000/app"], "example.com:5000/app:latest"),
    ],
)
def test_its_name(lone_embed, write, name, options, expected):
    lone_embed(name, write("app.ln"), "--oci", "app.tar", *options)
    assert json.loads(tool("skopeo", "list-tags", "docker-archive:app.tar"))["Tags"] == [expected]
    with tarfile.open("app.tar") as archive:
        (entry,) = json.load(archive.extractfile("index.json"))["manifests"]
    assert entry["annotations"]["io.containerd.image.name"] == expected


def test_refusals_leave_both_outputs_unwritten(refused, write):
    write("app.ln", "1")
    assert refused("app", "app.ln", "--oci", "app.ln") == "app.ln: exists and is not an OCI image archive"
    assert refused("app", "app.ln", "--oci", "./app").endswith("cannot be the same file")
    assert refused("app", "app.ln", "--oci", "absent/app.tar") == "absent/app.tar: No such file or directory"
    assert refused("absent/app", "app.ln", "--oci", "app.tar") == "absent/app: No such file or directory"
    assert "is not an image name" in refused("app", "app.ln", "--oci", "app.tar", "--tag", "No Good")
