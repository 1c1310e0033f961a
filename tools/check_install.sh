#!/usr/bin/env bash
# Install into a new environment, from a wheel or (with "git") from this repository's URL, and use it elsewhere.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if [ "${1:-wheel}" = git ]; then
  source="git+file://$root"
else
  "$root/.venv/bin/python" -m pip wheel --quiet --no-deps --wheel-dir "$scratch" "$root"
  source=$(ls "$scratch"/neuropso-*.whl)
fi
cd "$scratch"
"$root/.venv/bin/python" -m venv env
env/bin/python -m pip install --quiet --no-compile "$source"
env/bin/neuropso run f1
env/bin/neuropso reproduce --profile smoke
for format in csv md tex; do test -s "neuropso-output/smoke/paper_tables/table_12.$format"; done
for format in png pdf; do test -s "neuropso-output/smoke/figures/figure_3.$format"; done
