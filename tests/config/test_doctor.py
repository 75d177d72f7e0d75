"""A lender's own database, broker, mail server and data folder, when they are not as Headroom needs them."""

import os
import pwd
import subprocess
from contextlib import contextmanager

import pytest

from config import home
from tests.support.certificates import certificate_for_localhost
from tests.support.processes import Installation, eventually, free_port, listening, program

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to another user")


@contextmanager
def running(*command, port):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            eventually(lambda: listening(port))
            yield
        finally:
            server.kill()


def verdicts(done):
    return {line.split()[1]: line.split()[0] for line in reversed(done.stdout.splitlines())}


def test_doctor_tries_every_part_and_names_those_at_fault(attached, tmp_path):
    parts = ("database", "broker", "scheduler", "mail", "sign-in", "folder", "backup", "fonts")
    found = verdicts(attached.run("doctor"))
    assert found == dict.fromkeys(parts, "ok") | {"scheduler": "warning", "mail": "warning", "fonts": found["fonts"]}

    closed = free_port()
    attached.environment |= {
        "REDIS_URL": f"redis://:a-secret@127.0.0.1:{closed}/0",
        "HEADROOM_SMTP_HOST": "127.0.0.1",
        "HEADROOM_SMTP_PORT": str(closed),
        "HEADROOM_OIDC_ISSUER": f"http://127.0.0.1:{closed}",
        "HEADROOM_POSTGRES_BIN": str(tmp_path),
        "no_proxy": "127.0.0.1",
    }
    done = attached.run("doctor", expect=1)
    assert done.stderr == "Error: These need putting right: broker, mail, sign-in, backup.\n"
    for setting in ("REDIS_URL", "HEADROOM_SMTP_HOST", "HEADROOM_OIDC_ISSUER", "HEADROOM_POSTGRES_BIN"):
        assert setting in done.stdout
    assert "a-secret" not in done.stdout


def test_a_pooler_is_refused_in_transaction_mode_and_works_in_session_mode(own_database, open_folder):
    site, port = own_database(), free_port()
    # PgBouncer will not run as root, and `nobody` owns the socket's folder when root runs the tests.
    user = ["--user", "nobody"] if os.geteuid() == 0 else []
    socket = f"/proc/{site.server.postmaster().pid}/cwd" if user else site.server.host
    behind = f"host={socket} dbname={site.name} user={site.name}"
    (open_folder / "pgbouncer.ini").write_text(
        f"[databases]\ntransaction = {behind} pool_mode=transaction\nsession = {behind} pool_mode=session\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
    )
    with running(program("pgbouncer"), *user, open_folder / "pgbouncer.ini", port=port):
        site.environment["DATABASE_URL"] = f"postgres://{site.name}@127.0.0.1:{port}/transaction"
        for command in (["migrate"], ["run", "worker"], ["serve", "--port", site.port]):
            assert "pool_mode = session" in site.run(*command, expect=1).stderr
        assert "pool_mode = session" in site.run("doctor", "database", expect=1).stdout
        site.environment["DATABASE_URL"] = f"postgres://{site.name}@127.0.0.1:{port}/session"
        assert verdicts(site.run("doctor", "database")) == {"database": "ok"}


def test_a_database_that_is_not_utf8_is_refused_but_can_be_backed_up(own_database, book_file, tmp_path):
    site = own_database("ENCODING 'SQL_ASCII' LOCALE_PROVIDER libc LOCALE 'C' TEMPLATE template0")
    assert "ENCODING 'UTF8'" in site.run("import", book_file, "--tier1", "1000", expect=1).stderr
    assert site.dba("SELECT to_regclass('controls_lender')") == [(None,)]
    site.run("backup", tmp_path / "backup.tar.gz")


def test_the_servers_default_isolation_does_not_matter(own_database, book_file):
    site = own_database()
    site.dba(f"ALTER DATABASE {site.name} SET default_transaction_isolation = 'repeatable read'")
    site.dba(f"ALTER DATABASE {site.name} SET statement_timeout = '10min'")
    site.run("import", book_file, "--tier1", "1000")
    assert site.dba("SELECT ref FROM exposures_facilityversion") == [("F1",)]
    assert "SET statement_timeout = 0" in site.run("doctor", "database").stdout


def test_redis_over_tls_must_have_a_trusted_certificate_for_its_name(installation, tmp_path):
    pem, port = certificate_for_localhost(tmp_path), free_port()
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    publish = "from config import runtime; runtime.configure(); from config.celery import app; app.send_task('any')"

    def refusal(address):
        environment = installation.environment | {"REDIS_URL": address}
        done = subprocess.run([installation.command[0], "-c", publish], env=environment, capture_output=True, text=True)
        return done.stderr.splitlines()[-1] if done.returncode else None

    with running(program("redis-server"), "--bind", "127.0.0.1", "--port", 0, "--save", "", *tls, port=port):
        assert "certificate verify failed" in str(refusal(f"rediss://localhost:{port}/0"))
        assert "mismatch" in str(refusal(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={pem}"))
        assert refusal(f"rediss://localhost:{port}/0?ssl_ca_certs={pem}") is None
        assert refusal(f"rediss://localhost:{port}/0?ssl_cert_reqs=CERT_NONE") is None


@as_root
@pytest.mark.parametrize("used", [False, True])
def test_a_data_folder_that_another_user_owns_is_refused_with_what_to_run(tmp_path, book_file, used):
    folder = tmp_path / "home"
    theirs = folder / "uploads" if used else folder
    theirs.mkdir(parents=True)
    os.chown(theirs, pwd.getpwnam("nobody").pw_uid, -1)
    with Installation(folder) as site:
        refusal = site.run("import", book_file, expect=1).stderr
    assert f"sudo -u nobody HEADROOM_HOME={folder} headroom import {book_file}" in refusal
    assert list(folder.rglob("*")) == [theirs] * used


@as_root
def test_uploads_that_root_left_behind_are_named_with_the_cure(open_folder, monkeypatch):
    (open_folder / "uploads").mkdir()
    (open_folder / "uploads/left").touch(0o600)
    monkeypatch.setenv("HEADROOM_HOME", str(open_folder))
    assert home.unreadable_uploads() == ""
    os.seteuid(pwd.getpwnam("nobody").pw_uid)
    try:
        advice = home.unreadable_uploads()
    finally:
        os.seteuid(0)
    assert advice.endswith(f"sudo chown -R nobody {open_folder}/uploads")


def test_serve_logs_the_quick_part_and_goes_on(attached):
    attached.environment["REDIS_URL"] = f"redis://127.0.0.1:{free_port()}/0"
    assert "Check REDIS_URL" in attached.serve().log.read_text()
