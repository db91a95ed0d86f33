#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
#
# Installs the last commit in each supported way, moves the checkout away, and uses the result.
# It uses the active conda environment, if that has GNU Radio. That environment itself, or else the
# default prefix, is tried only with CI=true, because that replaces what is installed there.
set -euo pipefail

repository=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
checkout="$work/check out"
conda=${CONDA_PREFIX:-}
[[ -e $conda/conda-meta && -e $conda/bin/grcc ]] || conda=
python=${conda:-/usr}/bin/python3
unset PYTHONPATH GRC_BLOCKS_PATH LD_LIBRARY_PATH
# One name for the compiler lets ccache serve every build.
export CC=${CC:-cc} CXX=${CXX:-c++}
export CCACHE_BASEDIR=$work TMPDIR=$work SKBUILD_BUILD_DIR=build-wheel
export PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONDONTWRITEBYTECODE=1 QT_QPA_PLATFORM=offscreen

uninstall_default() {
    [[ -e $work/manifest ]] || return 0
    xargs -d '\n' rm -f <"$work/manifest"
    xargs -d '\n' dirname <"$work/manifest" | grep isac | sort -ru |
        xargs -d '\n' rmdir --ignore-fail-on-non-empty
    rm "$work/manifest"
}
trap 'uninstall_default; rm -rf "$work"' EXIT

quietly() {
    "$@" >"$work/log" 2>&1 || { cat "$work/log"; return 1; }
}

# use PREFIX COMPILER...: locates the target, and compiles every installed Companion example.
use() (
    local prefix=$1 examples
    echo "--- $prefix"
    cd "$(mktemp -d)"
    export HOME=$PWD
    "$prefix/bin/gr_isac" doctor
    "$prefix/bin/gr_isac" simulate --frames 1 --json | $python -c '
import json, math, sys
[target] = json.load(sys.stdin)["targets"]
assert math.dist(target["position_m"], (15, -20)) < 0.1, target'
    mapfile -t examples < <(find "$prefix/share/gnuradio/examples/isac" -name '*.grc')
    quietly "${@:2}" -o "$PWD" "${examples[@]}"
    ls ./*.py
)

git -c advice.detachedHead=false clone -q "$repository" "$checkout"
# shellcheck disable=SC2086
quietly cmake -S "$checkout" -B "$checkout/build" -G Ninja -DBUILD_TESTING=OFF ${CMAKE_ARGS:-}
quietly cmake --build "$checkout/build"
cmake --install "$checkout/build" --prefix "$work/another prefix" >/dev/null

for name in wheel git; do
    $python -m venv --system-site-packages "$work/$name-venv"
done
"$work/wheel-venv/bin/pip" wheel -q --no-deps -w "$work/dist" "$checkout"
"$work/wheel-venv/bin/pip" install -q "$work"/dist/*.whl
url=git+file://${checkout// /%20}
# With the Pydantic and the Click of Ubuntu 22.04, which differ most from today's.
"$work/git-venv/bin/pip" install -q "$url" pydantic==1.8.2 click==8.0.3
mv "$checkout" "$work/moved"

for prefix in "$work"/{"another prefix",wheel-venv,git-venv}; do
    use "$prefix" "$prefix/bin/gr_isac" grcc
done
if compgen -G "$work/*-venv/lib/*/site-packages/numpy"; then
    echo "pip replaced the NumPy that GNU Radio runs on." >&2
    exit 1
fi

echo "--- a C++ program"
quietly cmake -S "$work/moved/tests/install" -B "$work/program" -G Ninja \
    -DCMAKE_PREFIX_PATH="$work/another prefix"
quietly cmake --build "$work/program"
"$work/program/uses-isac"

# Last, so that it cannot stand in for a part that another way of installing forgot.
if [[ ${CI:-} == true && -n $conda ]]; then
    mv "$work/moved" "$checkout"
    for source in "$work"/dist/*.whl "$url"; do
        $python -m pip install -q "$source"
        use "$conda" grcc
        $python -m pip uninstall -q -y gr-isac
    done
elif [[ ${CI:-} == true ]]; then
    mv "$work/moved" "$checkout"
    cmake --install "$checkout/build" >/dev/null
    mv "$checkout/build/install_manifest.txt" "$work/manifest"
    mv "$checkout" "$work/moved"
    use /usr/local grcc
fi
