"""`headroom serve` and the embedded database, with real processes."""

import socket

import psutil

from tests.support.processes import Http, Installation, alive, eventually, kill_tree, listening, log_entries


def test_a_first_start_says_what_to_do_survives_a_kill_and_stops_everything_on_sigterm(first_start, tmp_path):
    server = first_start.serve()
    eventually(lambda: f"{first_start.url}/setup/?key=" in server.log.read_text())
    sign_in_page = Http(first_start.url).get("/users/?q=a+borrower")
    assert "Headroom has no users yet" in sign_in_page.text
    request_id = sign_in_page.history[0].headers["X-Request-ID"]
    [entry] = [entry for entry in log_entries(server) if entry.get("request_id") == request_id]
    assert (entry["message"], entry["status"]) == ("GET /users/", 302)

    (tmp_path / "book.csv").write_text("facility_id,counterparty_id,type,outstanding\nF1,A,term_loan,200\n")
    first_start.run("import", tmp_path / "book.csv", "--tier1", "1000")
    first_start.user("asha", "risk")
    api = first_start.api("asha")
    assert api.post("holds/", json={"counterparty_id": "A", "amount": 30, "reference": "APP-1"}).status_code == 201
    children = psutil.Process(server.pid).children(recursive=True)
    api.close()
    server.kill()
    server = first_start.serve()
    eventually(lambda: "is running at" in server.log.read_text())
    eventually(lambda: not alive(children))

    kill_tree(first_start.cluster.postmaster().pid)
    eventually(lambda: api.get("holds/").ok)
    assert api.post("checks/", json={"counterparty_id": "A", "amount": 1}).json()["max_amount"] == "20.00"
    first_start.run("verify")

    everything = [*psutil.Process(server.pid).children(recursive=True), first_start.cluster.postmaster()]
    api.close()
    server.terminate()
    assert server.wait(40) == 0
    eventually(lambda: not alive(everything), 5)
    assert not listening(first_start.port)
    assert "\nTraceback" not in server.log.read_text()


def test_commands_that_start_together_share_one_database_however_deep_and_private_its_folder(tmp_path):
    closed = tmp_path / ("a long name " * 10).strip()
    closed.mkdir(mode=0o700)
    with Installation(closed / "home") as installation:
        commands = [installation.start("user", "add", name, "--role", "credit") for name in ("asha", "bilal")]
        assert [command.wait(120) for command in commands] == [0, 0]
        assert installation.cluster.postmaster() is None
        assert installation.run("user", "list").stdout == "asha (credit; no lender)\nbilal (credit; no lender)\n"
    assert closed.stat().st_mode & 0o777 == 0o700
    assert (closed / "home/secret-key").stat().st_mode & 0o777 == 0o600


def test_a_port_in_use_is_said_plainly(installation):
    with socket.create_server(("127.0.0.1", installation.port)):
        refusal = installation.run("serve", "--port", installation.port, expect=1)
    assert refusal.stderr == f"Error: Port {installation.port} is in use. Choose another with --port.\n"


def test_a_setting_that_cannot_be_used_is_named_and_its_value_is_not_printed(tmp_path):
    with Installation(tmp_path, DATABASE_URL="mysql://me:a-secret@127.0.0.1/x", HEADROOM_IDLE_MINUTES="0") as wrong:
        assert wrong.run("migrate", expect=2).stderr == (
            "Error: DATABASE_URL must be like postgres://user:password@host/name.\n"
            "HEADROOM_IDLE_MINUTES must be a whole number above zero.\n"
        )
