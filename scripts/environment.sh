# Sourced by run and test. `prepare EXTRAS [lowest]` leaves an environment with those extras in $venv.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${MCENGINE_VENV:-$root/.venv}

pip_in_venv() { "$venv/bin/python" -m pip --disable-pip-version-check "$@"; }

# `uv pip install`, several times as fast as pip's. Without a uv of the user's own, pip fetches one,
# which is told of pip's index since it reads none of pip's settings.
uv_install() (
    uv=$(command -v uv) || {
        uv=$venv/bin/uv
        pip_in_venv install --quiet uv || exit
        index=$(pip_in_venv config list | sed -n "s/^.*\.index-url='\(.*\)'$/\1/p" | head -n 1)
        [ -z "$index" ] || export UV_DEFAULT_INDEX=${UV_DEFAULT_INDEX:-$index}
    }
    "$uv" pip install --quiet --python "$venv/bin/python" "$@"
)

# The Python that .python-version names, unless PYTHON gives another.
wanted=$(<"$root/.python-version")
find_python() {
    if [ -n "${PYTHON:-}" ]; then
        echo "$PYTHON"
    elif "python$wanted" --version >/dev/null 2>&1; then
        echo "python$wanted"
    else
        echo python3
    fi
}

is_new_enough() { "$1" -c "import sys; sys.exit(sys.version_info < (${wanted/./, }))"; }

prepare() {
    [ -z "${2:-}" ] || venv=$venv-lowest
    local python stamp="$venv/installed-$1" began=$SECONDS
    cmp -s "$root/pyproject.toml" "$stamp" && return
    python=$(find_python)
    if [ -x "$venv/bin/pip" ]; then
        is_new_enough "$venv/bin/python" || {
            echo "mcengine needs Python $wanted, and $venv has an older one; remove that folder" >&2
            exit 2
        }
    elif ! is_new_enough "$python"; then
        echo "mcengine needs Python $wanted; set PYTHON to one" >&2
        exit 2
    fi
    echo "Installing mcengine[$1] with ${2:+the lowest allowed }NumPy, SciPy, Numba and its other" \
        "libraries into $venv." >&2
    echo "This happens once, and takes about half a minute, or a few on a slow connection." >&2
    [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
    if [ -n "${2:-}" ]; then  # pip cannot do this; a newer Python gets the lowest that have wheels
        uv_install --upgrade --resolution lowest-direct --only-binary :all: --no-binary mcengine \
            --editable "$root[$1]" >&2
    elif ! uv_install --editable "$root[$1]" >&2; then
        echo "uv could not do it, so pip will, which takes a minute or two longer." >&2
        pip_in_venv install --quiet --editable "$root[$1]" >&2
    fi
    cp "$root/pyproject.toml" "$stamp"
    echo "Installed in $((SECONDS - began)) seconds." >&2
}
