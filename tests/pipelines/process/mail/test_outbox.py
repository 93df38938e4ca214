from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from pipelines.core.grid import Grid
from pipelines.core.settings import load_settings
from pipelines.process.mail.message import STAFF, Message
from pipelines.process.mail.outbox import Outbox
from tests.pipelines.process.mail.mailbox import SmtpServer, written

MESSAGE = Message(
    "event 1", STAFF, "A subject", ["A paragraph."], attachments={"findings.csv": b"a,b\n1,2\n"}
)


@pytest.fixture
def server(tmp_path):
    server = SmtpServer()
    (tmp_path / "settings.toml").write_text(server.settings)
    return server


def post(home, message=MESSAGE):
    Outbox(load_settings(home)).post(message)


def test_without_a_server_mail_is_a_file_with_text_html_and_attachment(tmp_path):
    post(tmp_path)
    [mail] = written(tmp_path)
    assert mail.recipients == ["oramd@agency.example", "oit@agency.example"]
    assert "A paragraph." in mail.text and "A paragraph.</p>" in mail.html
    assert mail.attachments == MESSAGE.attachments


def test_an_event_posted_by_many_tasks_at_once_is_sent_once(tmp_path, server):
    with server, ThreadPoolExecutor(4) as pool:
        list(pool.map(post, [tmp_path] * 8))
    assert [mail.subject for mail in server.received] == ["[RBC] A subject"]


def test_an_outage_loses_nothing(tmp_path, server, rbc):
    post(tmp_path)
    post(tmp_path, replace(MESSAGE, key="event 2", subject="Another"))
    down = rbc("mail", "--home", tmp_path)
    assert down.code == 1 and "could not be delivered" in down.err
    with server:
        assert rbc("mail", "--home", tmp_path).out == "Messages delivered: 2\n"
        post(tmp_path)
    assert sorted(mail.subject for mail in server.received) == ["[RBC] A subject", "[RBC] Another"]


def test_only_a_refused_recipient_is_tried_again(tmp_path, server):
    with server:
        server.unknown_addresses = {"oit@agency.example"}
        post(tmp_path)
        post(tmp_path, replace(MESSAGE, key="event 2", to=["DIRECTOR"]))
        server.unknown_addresses = set()
        post(tmp_path)
    assert [mail.recipients for mail in server.received] == [
        ["oramd@agency.example"],
        ["director@agency.example"],
        ["oit@agency.example"],
    ]
    assert not list(tmp_path.glob("mail/outbox/*"))


def test_mail_is_not_sent_in_the_clear_when_starttls_is_set(tmp_path, server, monkeypatch):
    monkeypatch.setenv("RBC_SMTP_SECURITY", "starttls")
    with server:
        post(tmp_path)
    assert server.received == []
    assert len(Outbox(load_settings(tmp_path)).waiting()) == 1


def test_files_written_before_a_server_was_set_are_never_sent(tmp_path):
    post(tmp_path)
    with SmtpServer() as server:
        (tmp_path / "settings.toml").write_text(server.settings)
        post(tmp_path)
    assert server.received == []


def test_users_text_stays_text(tmp_path):
    text = "<b>é</b>\r\nBcc: someone@other.example"
    post(tmp_path, Message(f"../{text}", STAFF, text, [text], grids=[Grid("T", ["h"], [[text]])]))
    [mail] = written(tmp_path)
    assert mail.subject == "[RBC] <b>é</b> Bcc: someone@other.example"
    assert "<b>" not in mail.html and "&lt;b&gt;é" in mail.html


@pytest.mark.parametrize(("audience", "about"), [("FNM", "FHLM"), ("FHLM", None), ("OER", "FNM")])
def test_what_is_not_public_cannot_be_addressed_to_an_outsider(audience, about):
    with pytest.raises(ValueError, match="cannot go there"):
        replace(MESSAGE, to=["ORAMD", audience], about=about)
