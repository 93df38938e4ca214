import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from pipelines.core.errors import ProcessError
from pipelines.core.grid import Grid
from pipelines.core.settings import load_settings
from pipelines.process.mail.message import STAFF, Message, compose
from pipelines.process.mail.outbox import Outbox
from tests.pipelines.process.mail.mailbox import Mail, SmtpServer, written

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


def outbox(home):
    return Outbox(load_settings(home))


def envelopes(server):
    return [(mail.subject.removeprefix("[RBC] "), mail.recipients) for mail in server.received]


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


def test_a_waiting_message_says_why_and_goes_to_the_addresses_of_the_day(tmp_path, server, monkeypatch):
    before = datetime.now(UTC).timestamp() - 1
    post(tmp_path)
    [waiting] = outbox(tmp_path).undelivered()
    assert (waiting.subject, waiting.permanent) == ("[RBC] A subject", False)
    assert f"127.0.0.1:{server.port}" in waiting.cause and waiting.since.timestamp() > before
    with pytest.raises(ProcessError, match=str(server.port)):
        outbox(tmp_path).require_reported()

    monkeypatch.setenv("RBC_ADDRESSES_OIT", "data@agency.example")
    with server:
        assert outbox(tmp_path).flush() == 1
    [kept] = [Mail.parse(path.read_bytes()) for path in tmp_path.glob("mail/sent/*")]
    assert server.received == [kept] and kept.recipients == ["oramd@agency.example", "data@agency.example"]
    assert kept.attachments == MESSAGE.attachments and outbox(tmp_path).undelivered() == []


def test_a_permanent_refusal_is_reported_once_and_sent_when_corrected(tmp_path, server, monkeypatch):
    oramd, oit = "oramd@agency.example", "oit@agency.example"
    server.refused_addresses = {oit}
    with server:
        post(tmp_path)
        post(tmp_path, replace(MESSAGE, key="event 2", subject="Another"))
        assert outbox(tmp_path).flush() == 0
        assert server.asked_for.count(oit) == 2
        assert envelopes(server) == [
            ("A subject", [oramd]), ("Mail refused: A subject", [oramd]), ("Another", [oramd])
        ]  # fmt: skip
        assert f"{oit}: 550 5.1.1 No such user" in server.received[1].text
        waiting = outbox(tmp_path).undelivered()
        assert [(each.permanent, each.cause) for each in waiting] == [
            (True, f"refused for {oit}: 550 5.1.1 No such user")
        ] * 2
        outbox(tmp_path).require_reported()

        monkeypatch.setenv("RBC_ADDRESSES_OIT", "data@agency.example")
        assert outbox(tmp_path).flush() == 2
    assert envelopes(server)[3:] == [(each, ["data@agency.example"]) for each in ("A subject", "Another")]
    assert not list(tmp_path.glob("mail/outbox/*"))


def test_the_director_is_told_where_no_staff_can_be(tmp_path, server):
    server.refused_addresses = {"capital@fnm.example", "oramd@agency.example", "oit@agency.example"}
    with server:
        post(tmp_path, replace(MESSAGE, to=["FNM"], about="FNM"))
    assert envelopes(server) == [("Mail refused: A subject", ["director@agency.example"])]
    assert len(outbox(tmp_path).undelivered()) == 1


def test_a_refusal_that_no_one_could_be_told_of_fails_the_watch(tmp_path, server, rbc):
    server.refused_addresses = {f"{office}@agency.example" for office in ("oramd", "oit", "director")}
    with server:
        post(tmp_path)
        post(tmp_path)
        assert sorted(server.asked_for) == sorted(server.refused_addresses)
        with pytest.raises(ProcessError, match="No such user"):
            outbox(tmp_path).require_reported()

        server.refused_addresses = set()
        assert rbc("mail", "--home", tmp_path).code == 1
        assert rbc("mail", "--retry", "--home", tmp_path).code == 0
    assert envelopes(server)[0] == ("A subject", ["oramd@agency.example", "oit@agency.example"])


def test_a_message_refused_whole_is_reported_to_its_own_recipients(tmp_path, server):
    server.largest = 20_000
    with server:
        post(tmp_path, replace(MESSAGE, attachments={"large.bin": bytes(20_000)}))
        outbox(tmp_path).flush()
    assert envelopes(server) == [("Mail refused: A subject", ["oramd@agency.example", "oit@agency.example"])]
    assert len(server.asked_for) == 4 and "552 5.3.4" in outbox(tmp_path).undelivered()[0].cause


def test_what_release_1_queued_goes_out_and_follows_a_correction(tmp_path, server, monkeypatch):
    folder = tmp_path / "mail" / "outbox"
    folder.mkdir(parents=True)
    content = compose(MESSAGE, load_settings(tmp_path)).as_bytes()
    (folder / "partly.eml").write_bytes(content)
    (folder / "partly.remaining").write_text("oit@agency.example")
    (folder / "unlisted.eml").write_bytes(content.replace(b"oit@", b"former@"))
    assert [each.subject for each in outbox(tmp_path).undelivered()] == ["[RBC] A subject"] * 2

    server.unknown_addresses = {"oit@agency.example"}
    with server:
        assert outbox(tmp_path).flush() == 1
        monkeypatch.setenv("RBC_ADDRESSES_OIT", "data@agency.example")
        assert outbox(tmp_path).flush() == 1
    assert [mail.recipients for mail in server.received] == [
        ["oramd@agency.example", "former@agency.example"],
        ["data@agency.example"],
    ]
    assert not list(folder.iterdir())


def test_the_folders_are_synced_once_they_name_the_message(tmp_path, server, monkeypatch):
    synced = set()

    def note(descriptor):
        for folder in tmp_path.glob("mail/*/"):
            if os.path.samestat(os.fstat(descriptor), folder.stat()) and any(folder.glob("*.eml")):
                synced.add(folder.name)

    monkeypatch.setattr(os, "fsync", note)
    with server:
        post(tmp_path)
    assert synced == {"outbox", "sent"}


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
