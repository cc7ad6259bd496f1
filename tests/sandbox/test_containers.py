"""What can be checked of the containers without building the image. `make image-test` builds it."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from sandbox_support import WITHDRAW, free_port, sandbox_in, until
from support import ROOT

TOOL = runpy.run_path(str(ROOT / "tools/image_test.py"))
DOCKERFILE = (ROOT / "docker/Dockerfile").read_text()
GUIDE = (ROOT / "docs/guides/containers.md").read_text(encoding="utf-8")
# Stands in for Docker in a shell script: a container's commands become processes of that shell.
DOCKER_AS_PROCESSES = """
docker() {
    case $1 in
        run) while [ "$1" != vnclear ]; do shift; done; "$@" & sandbox=$! ;;
        exec) shift 2; "$@" ;;
        rm) kill $sandbox; wait $sandbox ;;
    esac
}
"""


def health(*words, **variables):
    command = [sys.executable, "-X", "importtime", "-m", "vnclear", "health", *words]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


def test_a_health_check_loads_neither_the_command_line_nor_the_simulator(tmp_path):
    with sandbox_in(tmp_path) as sandbox:
        done = health(sandbox.address)
    assert (done.returncode, done.stdout) == (0, "serving\n")
    loaded = set(re.findall(r"\| +([\w.]+)$", done.stderr, re.MULTILINE))
    assert "grpc" in loaded
    assert loaded & {"typer", "pydantic", "sqlalchemy", "vnclear.engine", "vnclear.store"} == set()


def test_that_short_way_keeps_the_exit_statuses_the_certificate_and_the_help(tmp_path):
    address, missing = f"127.0.0.1:{free_port()}", str(tmp_path / "missing.pem")
    silent, untrusted = health(address), health(address, VNCLEAR_CERTIFICATE=missing)
    assert (silent.returncode, untrusted.returncode) == (3, 2)
    assert f"error: nothing answers at {address}" in silent.stderr
    assert f"error: {missing}: cannot be read" in untrusted.stderr
    assert "--certificate" in health("--help").stdout


def test_the_recipe_for_ci_gets_a_withdrawal_paid(tmp_path):
    (recipe,) = re.findall(r"## One container.*?```sh\n(.*?)```", GUIDE, re.DOTALL)
    recipe = recipe.replace("0.0.0.0", "127.0.0.1").replace("/data", "data")
    recipe = re.sub(r"\b74[12]0\b", "0", recipe).replace("7400", str(free_port()))
    shutil.copytree(ROOT / "examples/fin", tmp_path / "examples/fin")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = ["bash", "-c", DOCKER_AS_PROCESSES + recipe]
    printed = subprocess.check_output(script, cwd=tmp_path, env=os.environ | path, text=True)
    assert re.search(r"MT900 .* amount 50000000", printed)
    assert not (tmp_path / "data/sandbox/sandbox.json").exists()


def test_the_gateways_volume_is_the_images_users_and_gets_mail_but_no_token(tmp_path):
    added = yaml.safe_load((ROOT / "docker/compose.gateway.yaml").read_text())
    (mount,) = added["services"]["sandbox"]["volumes"]
    point = mount.partition(":")[2]
    assert point in re.search(r"install -d -o vnclear .*", DOCKERFILE)[0].split()
    volume = tmp_path / Path(point).relative_to("/data")
    volume.mkdir(parents=True)
    with sandbox_in(tmp_path / "sandbox") as sandbox:
        sandbox.advance("10:00")
        (volume / "VSDALPXX/send/withdraw.fin").write_text(WITHDRAW)
        until(lambda: list(volume.glob("VSDALPXX/receive/*_MT900.fin")))
        listing = (tmp_path / "sandbox/sandbox.json").read_text()
    tokens = re.findall(r'token": "(.+)"', listing)
    held = b"".join(path.read_bytes() for path in volume.rglob("*") if path.is_file())
    assert len(tokens) > 1
    assert [token for token in tokens if token.encode() in held] == []


def test_every_stage_of_the_image_stands_on_the_base_that_is_given():
    assert set(re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE)) == {"${BASE}"}


@pytest.fixture
def docker(tmp_path, monkeypatch):
    """Makes a script the only program that can be found, as `docker`."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(script):
        (tmp_path / "docker").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "docker").chmod(0o755)

    return install


def test_docker_is_chosen_only_where_an_engine_answers(docker):
    assert TOOL["choose_engine"]() is TOOL["Buildah"]
    docker("exit 1")
    assert TOOL["choose_engine"]() is TOOL["Buildah"]
    docker("exit 0")
    assert TOOL["choose_engine"]() is TOOL["Docker"]


def test_a_container_that_cannot_start_is_removed_with_its_volume_and_image(docker, tmp_path):
    docker(f'echo "$@" >> "{tmp_path}/calls"; [ $1 != start ] || {{ echo no room; exit 1; }}')
    with pytest.raises(TOOL["CheckError"], match="no room"), ExitStack() as stack:
        engine = TOOL["Docker"](stack)
        engine.build("our-python")
        stack.enter_context(engine.serving(7400))
    build, *calls = (tmp_path / "calls").read_text().splitlines()
    assert "--build-arg=BASE=our-python" in build
    name = re.search(r"--tag (\S+)", build)[1]
    assert calls[-3:] == [f"rm --force {name}", f"volume rm {name}", f"image rm {name}"]


def test_a_folder_is_not_removed_while_anything_is_mounted_in_it(tmp_path):
    folder, table = tmp_path / "an image", tmp_path / "mounts"
    (folder / "base/proc").mkdir(parents=True)
    table.write_text(f"proc {tmp_path}/an\\040image/base/proc proc rw 0 0\n")
    with pytest.raises(TOOL["CheckError"], match="base/proc is still mounted"):
        TOOL["remove_folder"](folder, table)
    assert (folder / "base/proc").exists()
    table.write_text(f"a / ext4 rw 0 0\nproc {tmp_path}/an\\040image2/proc proc rw 0 0\n")
    TOOL["remove_folder"](folder, table)
    assert not folder.exists()
