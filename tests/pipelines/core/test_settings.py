import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.settings import load_settings


def test_the_defaults_send_no_mail_and_look_inside_the_home(tmp_path):
    settings = load_settings(tmp_path)
    assert (settings.smtp.host, settings.inbox, settings.market) == ("", tmp_path / "inbox", ())


def test_a_variable_beats_the_file_which_beats_the_default(tmp_path, monkeypatch):
    (tmp_path / "settings.toml").write_text('market = ["rates"]\n[smtp]\nport = 587\nusername = "file"\n')
    monkeypatch.setenv("RBC_HOME", str(tmp_path))
    monkeypatch.setenv("RBC_SMTP_PORT", "2525")
    monkeypatch.setenv("RBC_SMTP_PASSWORD", "secret words")
    monkeypatch.setenv("RBC_REVIEWERS", "first, second")
    settings = load_settings()
    assert (settings.smtp.port, settings.smtp.username) == (2525, "file")
    assert (settings.reviewers, settings.market) == (("first", "second"), (tmp_path / "rates",))
    assert "secret words" not in repr(settings)


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("\nreviewer = ['a']", "line 2, field reviewer: is not a setting"),
        ("reviewers = []", "must name at least one user"),
        ("reviewers = 'a'", "must be a list"),
        ("reviewers = ['a:admin']", "is not a user name"),
        ("[smtp]\nport = true", "line 2, field smtp.port, value 'True': must be a whole number"),
        ("[smtp]\nport = 70000", "from 1 to 65535"),
        ("[smtp]\nsecurity = 'ssl'", "must be starttls, tls or none"),
        ("[waiting]\npoll_seconds = 0", "must be 1 or more"),
        ("[addresses]\noer = []", "at least one address"),
        ('[addresses]\noit = ["a@b.example\\nBcc: c@d.example"]', "is not a mail address"),
        ("[addresses]\nfnm = ['Capital@FHLM.example']", "mail about the other Enterprise"),
        ("[addresses]\noramd = ['capital@fnm.example']", "mail about the other Enterprise"),
        ("inbox = ", "is not valid TOML"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, text, refusal):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(InputRefused, match=refusal):
        load_settings(tmp_path)


def test_a_variable_that_is_nearly_a_settings_draws_a_warning(tmp_path, monkeypatch, caplog):
    for name in ("RBC_RULES", "RBC_THREADS", "RBC_SHARD_GROUPS", "RBC_HOME", "RBC_FRED_URL"):
        monkeypatch.setenv(name, "2008")
    assert load_settings(tmp_path).rule == "2003"
    assert caplog.messages == ["RBC_RULES is no setting, and is ignored. Did you mean RBC_RULE?"]
