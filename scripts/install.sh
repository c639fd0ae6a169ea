# Shared by scripts/demo and scripts/test: installs what is missing, and nothing else.

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Installs those of the named Debian packages that are absent. Fails where there is no apt.
apt_install() {
  command -v apt-get >/dev/null || return 1
  local package missing=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} = 0 ] && return
  echo "Installing ${missing[*]}"
  as_root apt-get update -qq &&
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

require_node() {
  node -e 'process.exit(process.features.require_module ? 0 : 1)' 2>/dev/null && return
  echo "Sealwright needs Node.js 20.19, or 22.12 and later, with npm. Install it, and run this again." >&2
  exit 2
}

# pkcs11js compiles on install.
install_compiler() {
  command -v c++ >/dev/null && command -v make >/dev/null && command -v python3 >/dev/null && return
  apt_install g++ make python3
}

# Leaves the npm packages installed and dist/ built. `npm ci` builds too, through the prepare script.
install_and_build() {
  if [ node_modules/.package-lock.json -nt package-lock.json ]; then
    npm run --silent build
  else
    echo "Installing the npm packages"
    npm ci --no-audit --no-fund --loglevel=error
  fi
}
