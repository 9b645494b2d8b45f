"""An image archive, in the OCI image layout, whose file system is one executable."""

import hashlib
import io
import json
import re
import tarfile
from collections.abc import Mapping
from pathlib import Path

from .errors import EmbedError, concerning

MEDIA_TYPE = "application/vnd.oci.image."
PLATFORM = {"architecture": "amd64", "os": "linux"}

# The grammar of the OCI distribution specification, after an optional host.
COMPONENT = r"[a-z0-9]+(?:(?:\.|_|__|-+)[a-z0-9]+)*"
HOST = r"(?:localhost|[a-z0-9-]+(?:\.[a-z0-9-]+)+|[a-z0-9-]+(?=:))(?::[0-9]+)?"
REFERENCE = re.compile(
    rf"(?:(?P<host>{HOST})/)?(?P<name>{COMPONENT}(?:/{COMPONENT})*)(?::(?P<tag>\w[\w.-]{{0,127}}))?", re.ASCII
)


def _tar(members: Mapping[str, bytes], mode: int) -> bytes:
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.PAX_FORMAT) as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)  # owned by root, dated 1970: reproducible
            member.size, member.mode = len(content), mode
            tar.addfile(member, io.BytesIO(content))
    return archive.getvalue()


def _json(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def _digest(blob: bytes) -> str:
    return f"sha256:{hashlib.sha256(blob).hexdigest()}"


def _blob_path(blob: bytes) -> str:
    return f"blobs/{_digest(blob).replace(':', '/')}"


def _descriptor(blob: bytes, kind: str) -> dict[str, object]:
    return {"mediaType": MEDIA_TYPE + kind, "digest": _digest(blob), "size": len(blob)}


def _full_name(reference: str) -> tuple[str, str]:
    """The repository and the tag, completed as Docker and Kubernetes complete them before they look an image up."""
    if not (parts := REFERENCE.fullmatch(reference)):
        raise EmbedError(f"{reference!r} is not an image name such as app or example.com/team/app:1.0")
    host, name = parts["host"] or "docker.io", parts["name"]
    return f"{host}/{'library/' * (host == 'docker.io' and '/' not in name)}{name}", parts["tag"] or "latest"


def archive(name: str, executable: bytes, reference: str | None) -> bytes:
    """An image that holds and runs /NAME."""
    if name.startswith(".wh.") or not name.isprintable():  # in a layer, .wh.x means that x is deleted
        raise EmbedError(f"{name!r} cannot be the name of a file in an image")
    default = "-".join(re.findall("[a-z0-9]+", name.lower())) or "app"
    repository, tag = _full_name(reference or (name if re.fullmatch(COMPONENT, name) else default))

    layer = _tar({name: executable}, 0o755)
    root = {"type": "layers", "diff_ids": [_digest(layer)]}
    config = _json({**PLATFORM, "config": {"Entrypoint": [f"/{name}"]}, "rootfs": root})
    manifest = _json(
        {
            "schemaVersion": 2,
            "mediaType": MEDIA_TYPE + "manifest.v1+json",
            "config": _descriptor(config, "config.v1+json"),
            "layers": [_descriptor(layer, "layer.v1.tar")],
        }
    )
    names = {"org.opencontainers.image.ref.name": tag, "io.containerd.image.name": f"{repository}:{tag}"}
    entry = _descriptor(manifest, "manifest.v1+json") | {"platform": PLATFORM, "annotations": names}
    docker = {"Config": _blob_path(config), "RepoTags": [f"{repository}:{tag}"], "Layers": [_blob_path(layer)]}
    members = {
        "oci-layout": _json({"imageLayoutVersion": "1.0.0"}),
        "index.json": _json({"schemaVersion": 2, "mediaType": MEDIA_TYPE + "index.v1+json", "manifests": [entry]}),
        "manifest.json": _json([docker]),  # `docker load` reads this one
    }
    return _tar(members | {_blob_path(blob): blob for blob in (layer, config, manifest)}, 0o644)


def check_replaceable(path: Path) -> None:
    """Refuse to write over a file that is neither empty nor an image."""
    with concerning(path):
        if path.stat().st_size == 0:
            return
        try:
            with tarfile.open(path, "r:") as tar:
                tar.getmember("oci-layout")
        except (tarfile.TarError, KeyError):
            raise EmbedError(f"{path}: exists and is not an OCI image archive") from None
