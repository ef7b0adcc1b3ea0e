import pytest

from nmaregress.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(data, *arguments):
        data.to_csv("trials.csv", index=False)
        return main(["trials.csv", *arguments]), *capsys.readouterr()

    return run
