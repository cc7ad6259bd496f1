"""Builds the image, serves a sandbox from it, and gets messages accepted: `make image-test`.

It uses Docker where an engine answers. Otherwise it uses buildah, which needs root but no engine,
on a Debian base that debootstrap makes. Mirrors and certificates are this machine's own settings.
"""

import argparse
import json
import os
import platform
import re
import secrets
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import PIPE, STDOUT
from typing import Protocol

ROOT = Path(__file__).resolve().parent.parent
DOCKERFILE = ROOT / "docker/Dockerfile"
MESSAGE = ROOT / "examples/fin/withdraw.fin"
USER = 10001
SANDBOX = "/data/sandbox"
GATEWAY = f"{SANDBOX}/gateway"
SERVE = ("serve", "sandbox", "--out", SANDBOX, "--transport", "local")
# Seconds for a sandbox to start, to answer a file, or to stop.
PATIENCE = 60


class CheckError(Exception):
    """A step failed, or this machine lacks what the step needs."""


def run(*words: object, given: str = "") -> str:
    """Runs a command with `given` as its input, and returns its output."""
    command = [str(word) for word in words]
    with subprocess.Popen(
        command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True, start_new_session=True
    ) as process:
        try:
            output, errors = process.communicate(given)
        except KeyboardInterrupt:
            # Its children too, or they would go on writing in a folder that is being removed.
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
            raise
    if process.returncode:
        said = (output + errors)[-3000:]
        raise CheckError(f"`{' '.join(command)}` exited with {process.returncode}:\n{said}")
    return output.strip()


def eventually(attempt: Callable[[], str]) -> str:
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(CheckError):
            return attempt()
        time.sleep(0.5)
    return attempt()


def remove_folder(folder: Path, mounts: Path = Path("/proc/self/mounts")) -> None:
    """Removes a folder, unless a mount in it could lead the removal to the machine's own files."""
    for line in mounts.read_bytes().splitlines():
        # The table of mounts writes a space, for one, as \040.
        name = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), line.split()[1])
        if (point := Path(os.fsdecode(name))).is_relative_to(folder.resolve()):
            raise CheckError(f"{folder} is left in place, since {point} is still mounted")
    run("rm", "--recursive", "--force", "--one-file-system", folder)


class Engine(Protocol):
    """Builds and runs the image. It leaves the removal of all that it makes on an ExitStack."""

    def build(self, base: str | None) -> None: ...

    def serving(self, port: int) -> AbstractContextManager[None]:
        """Serves a sandbox at a loopback port, with a volume for its gateway alone.

        If a check fails in the block, the sandbox's log is shown.
        """

    def inside(self, *words: str) -> str:
        """Runs a command in the sandbox's container."""

    def beside(self, script: str, given: str = "") -> str:
        """Runs a shell script in another container, which has that volume at /gateway."""


class Docker:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        # Of the image, the container and the volume.
        self._name = f"vnclear-test-{secrets.token_hex(4)}"

    def build(self, base: str | None) -> None:
        chosen = [f"--build-arg=BASE={base}"] if base else []
        run("docker", "build", "--file", DOCKERFILE, "--tag", self._name, *chosen, ROOT)
        self._stack.callback(run, "docker", "image", "rm", self._name)
        run("docker", "volume", "create", self._name)
        self._stack.callback(run, "docker", "volume", "rm", self._name)

    @contextmanager
    def serving(self, port: int) -> Iterator[None]:
        name = self._name
        options = f"--publish=127.0.0.1:{port}:{port}", f"--volume={name}:{GATEWAY}"
        listening = "--host=0.0.0.0", f"--port={port}"
        run("docker", "create", "--name", name, *options, name, *SERVE, *listening)
        self._stack.callback(run, "docker", "rm", "--force", name)
        run("docker", "start", name)
        try:
            yield
        except CheckError:
            subprocess.run(["docker", "logs", name])
            raise

    def inside(self, *words: str) -> str:
        return run("docker", "exec", self._name, *words)

    def beside(self, script: str, given: str = "") -> str:
        options = "--rm", "--interactive", f"--volume={self._name}:/gateway", "--entrypoint=sh"
        return run("docker", "run", *options, self._name, "-c", script, given=given)


class Buildah:
    """Keeps its images in a temporary folder. Its containers share this machine's network."""

    def __init__(self, stack: ExitStack) -> None:
        if not shutil.which("buildah") or os.geteuid() != 0:
            raise CheckError("no Docker engine answers, so this needs buildah, and must be root")
        self._folder = folder = Path(tempfile.mkdtemp(prefix="vnclear-image-"))
        stack.callback(remove_folder, folder)
        (folder / "tmp").mkdir()
        self._volume = folder / "gateway"
        self._buildah = (
            *("env", f"TMPDIR={folder / 'tmp'}", "BUILDAH_ISOLATION=chroot", "buildah"),
            *("--storage-driver=vfs", f"--root={folder / 'images'}", f"--runroot={folder / 'run'}"),
        )

    def build(self, base: str | None) -> None:
        chosen = f"--build-arg=BASE={base or self._make_base()}"
        files = f"--file={DOCKERFILE}", f"--ignorefile={DOCKERFILE}.dockerignore"
        run(*self._buildah, "build", *files, "--tag=vnclear", chosen, ROOT)
        for container in ("sandbox", "member"):
            run(*self._buildah, "from", "--pull-never", f"--name={container}", "vnclear")
        # As Docker does, give a new volume the owner of its mount point in the image.
        self._volume.mkdir()
        owner = run(*self._buildah, "run", "sandbox", "stat", "--format=%u:%g", GATEWAY)
        run("chown", owner, self._volume)

    def _make_base(self) -> str:
        """Makes an image of this machine's Debian release with Python, and returns its id."""
        if not shutil.which("debootstrap"):
            raise CheckError("install debootstrap, or name a base image with BASE=")
        release = platform.freedesktop_os_release().get("VERSION_CODENAME", "")
        wanted = "Origin: Debian", f"Codename: {release}"
        mirrors = run("apt-get", "indextargets", "--format=$(REPO_URI)", *wanted).split()
        if not mirrors:
            raise CheckError("apt knows no Debian mirror: run `apt-get update`, or give BASE=")
        tree = self._folder / "base"
        # In a namespace of their own, debootstrap's mounts end with it, however it ends.
        options = "--variant=minbase", "--include=python3-venv"
        run("unshare", "--mount", "debootstrap", *options, release, tree, mirrors[0])
        _copy_pip_settings(tree)
        container = run(*self._buildah, "from", "scratch")
        run(*self._buildah, "add", container, tree, "/")
        return run(*self._buildah, "commit", "--quiet", "--rm", container)

    def _in_sandbox(self) -> tuple[str, ...]:
        return *self._buildah, "run", f"--volume={self._volume}:{GATEWAY}", "sandbox"

    @contextmanager
    def serving(self, port: int) -> Iterator[None]:
        # `buildah run` takes the image's user, variables and folder, but not its entry point.
        image = json.loads(run(*self._buildah, "inspect", "--type=image", "vnclear"))
        entry = image["OCIv1"]["config"]["Entrypoint"]
        command = [*self._in_sandbox(), *entry, *SERVE, f"--port={port}"]
        log = self._folder / "sandbox.log"
        with log.open("w") as file:
            process = subprocess.Popen(command, stdin=PIPE, stdout=file, stderr=STDOUT)
        try:
            yield
        except CheckError:
            print(log.read_text(), file=sys.stderr)
            raise
        finally:
            process.terminate()
            process.wait(PATIENCE)

    def inside(self, *words: str) -> str:
        return run(*self._in_sandbox(), *words)

    def beside(self, script: str, given: str = "") -> str:
        volume = f"--volume={self._volume}:/gateway"
        return run(*self._buildah, "run", volume, "member", "sh", "-c", script, given=given)


def _copy_pip_settings(tree: Path) -> None:
    """Has pip in a base use the index that pip uses here, and trust the same certificates."""
    listed = run(sys.executable, "-m", "pip", "config", "list")
    # Variables are listed first, and outrank files.
    here = dict(reversed(re.findall(r"^(?::env:|global|install)\.(\S+)='(.*)'$", listed, re.M)))
    lines = ["[global]"]
    if "index-url" in here:
        lines.append(f"index-url = {here['index-url']}")
    if trusted := here.get("cert") or ssl.get_default_verify_paths().cafile:
        shutil.copyfile(trusted, tree / "etc/pip.pem")
        lines.append("cert = /etc/pip.pem")
    (tree / "etc/pip.conf").write_text("\n".join(lines) + "\n")


def choose_engine() -> type[Docker] | type[Buildah]:
    try:
        run("docker", "version")
    except (CheckError, FileNotFoundError):
        return Buildah
    return Docker


def expect(holds: bool, claim: str, found: str) -> None:
    if not holds:
        raise CheckError(f"expected that {claim}, but found: {found}")
    print(f"ok: {claim}", flush=True)


def check(engine: Engine, port: int) -> None:
    """Uses a served sandbox as a user's CI would: by its port, and by its folders."""
    address = f"127.0.0.1:{port}"
    health = eventually(lambda: engine.inside("vnclear", "health", address))
    expect(health == "serving", "the health check passes", health)
    engine.inside("vnclear", "clock", "advance", SANDBOX, "--to", "10:00")
    owner = engine.inside("stat", "--format=%u", f"{SANDBOX}/run.db")
    expect(owner == str(USER), f"the sandbox runs as user {USER}", owner)

    listing = json.loads(engine.inside("cat", f"{SANDBOX}/sandbox.json"))
    member = listing["members"]["001"]
    client = "env", f"VNCLEAR_TOKEN={member['token']}", sys.executable, "-m", "vnclear"
    answers = run(*client, "member", "send", address, MESSAGE)
    expect("MT900" in answers, "a withdrawal sent to the port is paid", answers)

    home = f"/gateway/{member['bic']}"
    second = MESSAGE.read_text().replace("WD0001", "WD0002").replace("000002}", "000003}")
    engine.beside(f"cat > {home}/send/second.fin", given=second)
    advice = eventually(lambda: engine.beside(f"grep -h :21:WD0002 {home}/receive/*_MT900.fin"))
    expect(bool(advice), "a withdrawal left in the gateway's volume is paid", advice)
    seen = engine.beside("find /gateway /data -type f -exec cat {} +")
    shown = [token for token in (listing["operator_token"], member["token"]) if token in seen]
    expect(not shown, "a container with that volume sees no token", f"{len(shown)} of them")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--base", help="an image with Python 3.11 or later, venv and useradd")
    base = parser.parse_args().base
    # A polite kill cleans up, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with ExitStack() as stack:
            engine = choose_engine()(stack)
            print(f"Building with {type(engine).__name__}, which takes minutes.", flush=True)
            engine.build(base)
            with engine.serving(port := free_port()):
                check(engine, port)
    except CheckError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    print("The image works, and has been removed.")


if __name__ == "__main__":
    main()
