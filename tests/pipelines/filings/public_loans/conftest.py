import pytest


@pytest.fixture
def run_import(tmp_path, rbc):
    def run(*files, options=()):
        paths = [tmp_path / f"file{at}.txt" for at in range(len(files))]
        for path, lines in zip(paths, files, strict=True):
            path.write_text("\n".join(lines) + "\n")
        given = [word for path in paths for word in ("--loans", path)]
        return rbc("import", "2003Q2", *given, *options, "--out", tmp_path / "out")

    return run
