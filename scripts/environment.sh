# Sourced by run and test. `prepare EXTRAS` leaves an environment with those extras in $venv.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${MCENGINE_VENV:-$root/.venv}

prepare() {
    local python=${PYTHON:-python3} stamp="$venv/installed-$1"
    cmp -s "$root/pyproject.toml" "$stamp" && return
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
        echo "mcengine needs Python 3.11 or later; set PYTHON to one" >&2
        exit 2
    }
    echo "Installing mcengine into $venv" >&2
    [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
    "$venv/bin/python" -m pip install --quiet --editable "$root[$1]" >&2
    cp "$root/pyproject.toml" "$stamp"
}
