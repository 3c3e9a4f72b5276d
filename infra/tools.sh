# shellcheck shell=bash
# Sourced by the scripts that need the pinned Python tools: installs them under target/ once, and puts them on PATH.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
tools=$root/target/aws-tools

if ! cmp -s "$root/infra/requirements.txt" "$tools/installed.txt"; then
  echo "Installing the SAM CLI, cargo-lambda and MiniStack into $tools" >&2
  python3 -m venv --clear "$tools"
  "$tools/bin/pip" install --quiet --no-deps --no-compile --requirement "$root/infra/requirements.txt"
  cp "$root/infra/requirements.txt" "$tools/installed.txt"
fi

export PATH=$tools/bin:$PATH
export SAM_CLI_TELEMETRY=0

# The SAM CLI is pinned, so its weekly look for a newer one is put off for good.
export __SAM_CLI_APP_DIR=$tools/sam
mkdir -p "$__SAM_CLI_APP_DIR"
echo '{"lastVersionCheck": 99999999999}' >"$__SAM_CLI_APP_DIR/metadata.json"
