"""A PostgreSQL server for the tests and the soak."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from sandbox_support import free_port
from support import after

NOT_INSTALLED = "PostgreSQL's server is not installed (no initdb)"


class Postgres:
    """A server of the tests' own, on loopback. It refuses to run as root."""

    def __init__(self, programs, folder):
        self.programs, self.folder, self.port = programs, folder, free_port()
        self.user = "nobody" if os.geteuid() == 0 else None
        self.numbers = count(1)
        if self.user:
            shutil.chown(folder, self.user)
        self.run("initdb", "-D", "data", "-U", "vnclear", "-A", "trust", "-E", "UTF8", "--no-sync")

    def run(self, program, *arguments):
        command = [self.programs / program, *map(str, arguments)]
        if self.user:
            command = after(f"os.setuid({self.folder.stat().st_uid})", command)
        subprocess.run(command, check=True, timeout=120, cwd=self.folder, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self.folder} -F"
        self.run("pg_ctl", "-D", "data", "-l", "log", "-o", options, "-w", "start")

    def stop(self):
        self.run("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")

    def new_database(self, name=""):
        name = name or f"test{next(self.numbers)}"
        self.run("createdb", "-h", "127.0.0.1", "-p", self.port, "-U", "vnclear", name)
        return f"postgresql://vnclear@127.0.0.1:{self.port}/{name}"


def postgres_programs():
    """Returns the folder of the server's programs, or None."""
    on_path = filter(None, [shutil.which("initdb")])
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *map(Path, on_path)]
    return found[0].resolve().parent if found else None


@contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(postgres_programs(), Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop()
