# Virtualenvs from pinned requirements. Source this from a bash script at the repository's root.

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# find_python NAME
#
# Prints the path of an interpreter such as python3.13. A pyenv shim is on the PATH even when its
# version is not selected, and then does not run, so pyenv's own versions are tried next.
find_python() {
    local candidate
    for candidate in "$(command -v "$1")" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/*/bin/"$1"; do
        if "$candidate" -V &>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

# ensure_venv NAME REQUIREMENTS
#
# Sets `venv` to a virtualenv that holds exactly the pinned packages. It is rebuilt when the pins
# or the interpreter change. A line `# python: python3.13` in the file names another interpreter.
ensure_venv() {
    local name=$1 requirements=$2 wanted python stamp
    wanted=$(sed -n 's/^# python: *//p' "$requirements")
    wanted=${wanted:-python3}
    python=$(find_python "$wanted") || die "$name needs $wanted, on the PATH or in pyenv"
    mkdir -p "${NUNCIO_VENVS:-target/venvs}"
    venv=$(cd "${NUNCIO_VENVS:-target/venvs}" && pwd)/$name
    stamp=$("$python" -VV && cat "$requirements") || die "$requirements cannot be read"
    if [[ -x $venv/bin/python && -f $venv/pins && $(<"$venv/pins") == "$stamp" ]]; then
        return
    fi
    echo "Installing $name into $venv"
    # With --no-deps, the check fails on any dependency that has no pin.
    "$python" -m venv --clear "$venv" &&
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps \
            --requirement "$requirements" &&
        "$venv/bin/python" -m pip check --disable-pip-version-check ||
        die "$name could not be installed from $requirements"
    echo "$stamp" >"$venv/pins"
}

# Prints the name of each peer stack.
all_stacks() {
    basename -s .txt tests/interop/requirements/*.txt
}
