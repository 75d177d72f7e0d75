import gzip
import io
import json
import tarfile

import pytest

from accounts.sealing import seal
from config.errors import BadInput
from config.server import backups
from controls import audit
from tests.support.people import make_user, token_for
from tests.support.processes import Http
from tests.support.sample import sample_lender


def test_a_backup_taken_while_serving_restores_the_same_installation(attached, installation, settings, tmp_path):
    token = token_for(dev := make_user("dev", "auditor", sample_lender()))
    dev.authenticator_set.create(type="totp", data={"secret": seal(dev.pk, "THEAPPSSECRET")})
    (settings.MEDIA_ROOT / "kept.csv").write_text("an upload")
    attached.serve("run", "web")
    backup = tmp_path / "backup.tar.gz"
    attached.run("backup", backup)
    assert backup.stat().st_mode & 0o777 == 0o600
    assert "already exists" in attached.run("backup", backup, expect=2).stderr

    installation.serve()
    assert b"THEAPPSSECRET" not in gzip.decompress(backup.read_bytes())
    assert "must set up two-step sign-in again: dev." in installation.run("restore", backup).stderr
    with Http(f"{attached.url}/api/v1/", token) as first, Http(f"{installation.url}/api/v1/", token) as second:
        for route in ("positions/", "breaches/", "facilities/", "audit/"):
            assert first.get(route).json()["results"]
            assert second.get(route).json() == first.get(route).json()
    assert (installation.home / "uploads/kept.csv").read_text() == "an upload"
    installation.run("verify", "--head", audit.head())

    installation.user("newcomer", "credit")
    assert "--overwrite" in installation.run("restore", backup, expect=2).stderr
    damaged = bytearray(backup.read_bytes())
    damaged[-6] ^= 1
    (tmp_path / "damaged").write_bytes(damaged)
    assert "damaged" in installation.run("restore", tmp_path / "damaged", "--overwrite", expect=2).stderr
    assert "newcomer" in installation.run("user", "list").stdout
    installation.run("restore", backup, "--overwrite")
    assert installation.run("user", "list").stdout == "dev (auditor; Sample Finance)\n"


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("name", "migrations", "reason"),
    [("database.sql", [["controls", "9999_future"]], "a later Headroom"), ("../outside", [], "not a Headroom backup")],
)
def test_a_backup_from_a_later_version_or_with_a_stray_path_is_refused(tmp_path, name, migrations, reason):
    manifest = json.dumps({"format": 1, "version": "9", "made_at": "", "migrations": migrations}).encode()
    with tarfile.open(tmp_path / "backup", "w:gz") as archive:
        for member, content in (("manifest.json", manifest), (name, b"")):
            entry = tarfile.TarInfo(member)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    with pytest.raises(BadInput, match=reason):
        backups.restore(tmp_path / "backup", overwrite=False)
