"""Flashing, with shell scripts in place of the programmers."""

import os
import shutil

import pytest

from debruijn.boards import Design, flash, usb
from debruijn.model import ToolError
from support.tools import assert_refused

FLASH = ("flash", "-n", 4, "--board")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Empties PATH, and adds programs that note their arguments and copy the last one."""
    copy, folder = shutil.which("cp"), tmp_path / "bin"
    for name in ("ICEPROG", "OPENFPGALOADER"):
        monkeypatch.delenv(name, raising=False)
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(usb, "USB_DEVICES", tmp_path / "devices")
    monkeypatch.setattr(usb, "USB_NODES", tmp_path / "nodes")
    usb.USB_DEVICES.mkdir()

    def add(name, status=0):
        script = f'echo "$@" > {name}.log; for last; do :; done; {copy} "$last" flashed'
        (folder / name).write_text(f"#!/bin/sh\n{script}; exit {status}\n")
        (folder / name).chmod(0o755)

    return add


def test_it_flashes_what_it_has_just_built(install, cli, tmp_path):
    install("iceprog")
    (tmp_path / "a; b").mkdir()
    (tmp_path / "a; b/top.bin").write_bytes(b"for another board")
    assert cli(*FLASH, "hx8k", "-o", "a; b").returncode == 0
    assert (tmp_path / "iceprog.log").read_text() == "-S a; b/top.bin\n"
    assert (tmp_path / "flashed").read_bytes() == (tmp_path / "a; b/top.bin").read_bytes()
    assert (tmp_path / "flashed").stat().st_size > 100_000


def test_a_failed_build_flashes_nothing(install, tmp_path):
    install("iceprog")
    (tmp_path / "top.bin").write_bytes(b"stale")
    with pytest.raises(ToolError, match="misses timing"):
        flash(Design(9, board="icestick", bit_rate=270e6, uart=False), tmp_path)
    assert not (tmp_path / "flashed").exists()


def test_a_dry_run_prints_the_command_of_the_programmer_that_is_installed(install, cli, tmp_path):
    install("openFPGALoader")
    result = cli(*FLASH, "icestick", "--dry-run")
    assert result.stdout == "openFPGALoader -b ice40_generic -f build/icestick/top.bin\n"
    assert not (tmp_path / "flashed").exists()


def test_what_is_missing_is_named_before_building(install, cli, tmp_path):
    result = cli(*FLASH, "icestick")
    assert result.returncode == 1 and "iceprog is missing: install IceStorm" in result.stderr
    assert "name it with --device" in cli(*FLASH, "blackice", "--device", "absent").stderr
    assert_refused(cli(*FLASH, "icesugar", "--programmer", "openfpgaloader"), "--programmer board")
    assert not (tmp_path / "build").exists()


def test_a_missing_board_and_a_missing_permission_differ(install, cli, monkeypatch):
    install("iceprog", status=2)
    result = cli(*FLASH, "icestick")
    assert result.returncode == 1 and "is attached: plug it in" in result.stderr

    (device := usb.USB_DEVICES / "1-2").mkdir()
    for name, value in {"idVendor": "0403", "idProduct": "6010", "busnum": 1, "devnum": 7}.items():
        (device / name).write_text(f"{value}\n")
    for allowed, words in ((False, "no permission for"), (True, "close other programs")):
        monkeypatch.setattr(os, "access", lambda *_, answer=allowed: answer)
        assert words in usb.diagnosis("0403:6010")


def test_a_blackice_gets_the_bitstream_on_its_serial_device(port, cli, tmp_path):
    result = cli(*FLASH, "blackice", "--device", port.name, "-o", tmp_path, "--dry-run")
    assert result.stdout.endswith(f"raw -echo && cp {tmp_path}/top.bin {port.name}\n")
