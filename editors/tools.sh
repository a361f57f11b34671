# shellcheck shell=bash
# Installs what `lint` and `test` need, once, into a cache outside the repository. For Debian and its kin.

EDITORS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
TOOLS=${STOKLAIM_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/stoklaim-lsp}
# The oldest comes first.
# shellcheck disable=SC2034 # used by the scripts that source this one
NEOVIM_VERSIONS=(0.11.7 0.12.2)

# cached NAME COMMAND...: runs the command in the cache's folder NAME, unless it has succeeded there before.
cached() {
  local folder=$TOOLS/$1
  shift
  [ ! -e "$folder/.installed" ] || return 0
  echo "Installing $folder" >&2
  rm -rf "$folder"
  mkdir -p "$folder"
  (cd "$folder" && "$@")
  touch "$folder/.installed"
}

need_debian_packages() {
  local package missing=() as_root=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

npm_install() {
  [ -e package.json ] || echo '{ "private": true }' > package.json
  npm install --ignore-scripts --no-audit --no-fund --loglevel=error "$@"
}

# code-server needs this version, which also runs the tests' TypeScript as it is.
need_node() {
  local version=24.23.0 package
  package=node-linux-$(node -p process.arch)
  cached "node-$version" npm_install "$package@$version"
  NODE_HOME=$TOOLS/node-$version/node_modules/$package
  PATH=$NODE_HOME/bin:$PATH
}

install_conda_package() {
  if ! command -v micromamba > /dev/null; then
    echo "$1 is installed from conda-forge, which needs micromamba. Put micromamba on PATH and try again." >&2
    return 1
  fi
  micromamba create --quiet --yes --prefix "$PWD/prefix" --override-channels --channel conda-forge "$1"
}

# need_editor NAME VERSION PROGRAM: sets EDITOR_PROGRAM. PATH is left alone, as Emacs brings a whole tool chain.
need_editor() {
  cached "$1-$2" install_conda_package "$1=$2"
  export EDITOR_PROGRAM=$TOOLS/$1-$2/prefix/bin/$3
}

# Install scripts would download Node's headers, so only the one native module that matters is built.
install_code_server() {
  tar xzf "$(npm pack --silent "code-server@$1")" --strip-components=1 && rm ./*.tgz &&
    npm_install --omit=dev && cd lib/vscode && npm_install --omit=dev &&
    npm_config_nodedir=$NODE_HOME npm rebuild --loglevel=error @vscode/spdlog
}

need_code_server() {
  local version=4.139.1
  need_debian_packages chromium fonts-dejavu-core g++ make
  need_node
  cached "code-server-$version" install_code_server "$version"
  CHROMIUM=$(command -v chromium)
  export CHROMIUM CODE_SERVER=$TOOLS/code-server-$version/out/node/entry.js
}

need_lua_checkers() {
  local stylua=2.5.2 emmylua=0.25.1
  need_debian_packages lua-check
  cached "stylua-$stylua" npm_install "@johnnymorganz/stylua-bin@$stylua"
  # Unoptimised, it builds in a fraction of the time and is still quick on a few files.
  cached "emmylua_check-$emmylua" env CARGO_PROFILE_DEV_DEBUG=false \
    cargo install --quiet --debug --locked --root . "emmylua_check@$emmylua"
  PATH=$TOOLS/stylua-$stylua/node_modules/.bin:$TOOLS/emmylua_check-$emmylua/bin:$PATH
}

install_python_checkers() {
  python3 -m venv . && bin/pip install --quiet --disable-pip-version-check "$@"
}

need_python_checkers() {
  local ruff=0.17.8 mypy=2.5.0
  cached "ruff-$ruff-mypy-$mypy" install_python_checkers "ruff==$ruff" "mypy==$mypy"
  PATH=$TOOLS/ruff-$ruff-mypy-$mypy/bin:$PATH
}

need_server() {
  if [ -z "${STOKLAIM_LSP:-}" ]; then
    (cd "$EDITORS/.." && cargo build --quiet --bin stoklaim-lsp)
    STOKLAIM_LSP=${CARGO_TARGET_DIR:-$EDITORS/../target}/debug/stoklaim-lsp
  fi
  STOKLAIM_LSP=$(realpath "$STOKLAIM_LSP")
  export STOKLAIM_LSP
}
