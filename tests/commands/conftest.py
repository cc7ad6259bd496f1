import signal
import sys
from subprocess import CompletedProcess

import pytest

from vnclear import logs
from vnclear.cli import app


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs `vnclear` in this process, in a new folder, which is far quicker than starting one."""
    monkeypatch.chdir(tmp_path)
    # These settings of a whole process must not outlast the test.
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(app, "tune_memory", lambda: None)
    monkeypatch.setattr(logs, "_settings", dict(logs._settings))
    monkeypatch.setattr(logs, "_logger", None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["vnclear", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            app.main()
        return CompletedProcess(arguments, ending.value.code, *capsys.readouterr())

    return run
