"""Runs each JavaScript test file against a daemon of its own."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from nuncio_support import Admin


@pytest.mark.parametrize("name", ["data-integrity", "documents", "jwt", "sd-jwt", "differential"])
def test_library(admin: Admin, name: str) -> None:
    result = subprocess.run(
        ["node", "--test-reporter=tap", str(Path(__file__).with_name(f"{name}.test.js"))],
        env={**os.environ, "NUNCIO_ADMIN_URL": admin.url, "NUNCIO_ADMIN_TOKEN": admin.token},
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    print(result.stdout, result.stderr)
    assert result.returncode == 0
    assert re.search(r"^# pass [1-9]", result.stdout, re.MULTILINE)
