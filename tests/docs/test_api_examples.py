import json
import os
import re
import subprocess

import pytest

from tests.support.people import make_user, token_for
from tests.support.processes import program
from tests.support.sample import sample_lender


def within(shown, answer):
    """The answer, cut down to the fields that the manual shows."""
    return {name: within(shown[name], answer[name]) for name in shown} if isinstance(shown, dict) else answer


@pytest.mark.django_db(transaction=True, reset_sequences=True)
def test_the_curl_commands_in_the_manual_give_the_answers_shown(live_server, settings):
    program("curl")
    token = token_for(make_user("los", "credit", sample_lender()))
    environment = {"PATH": os.environ["PATH"], "TOKEN": token, "API": f"{live_server.url}/api/v1"}
    steps = re.findall(r"```sh\n(.*?)```\n```json\n(.*?)```", (settings.BASE_DIR / "docs/api.md").read_text(), re.S)
    assert len(steps) == 4
    for command, shown in steps:
        answer = json.loads(subprocess.check_output(["sh", "-c", command], env=environment))
        assert within(json.loads(shown), answer) == json.loads(shown)
