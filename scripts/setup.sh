# Sourced by the other scripts: makes .venv, and installs what is missing.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python="$root/.venv/bin/python"

# uv installs no bytecode. If Python may not store it either, each process compiles its libraries anew.
if [ -n "${PYTHONDONTWRITEBYTECODE:-}" ]; then
  unset PYTHONDONTWRITEBYTECODE
  export PYTHONPYCACHEPREFIX="${PYTHONPYCACHEPREFIX:-$root/.venv/bytecode}"
fi

has_display() {
  [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]
}

# Installs the named Debian packages that are missing. Other systems must bring their own.
apt_install() {
  command -v apt-get >/dev/null || return 0
  local missing=() sudo=() package
  for package; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing system packages: ${missing[*]}" >&2
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
}

# And any further packages that are named.
install_gui_libraries() {
  apt_install fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libgl1-mesa-dri \
    libglib2.0-bin libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 \
    libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 libxcb-xinerama0 libxkbcommon-x11-0 "$@"
}

install_test_programs() {
  if has_display; then
    install_gui_libraries dicom3tools
  else
    install_gui_libraries dicom3tools xauth xvfb
  fi
}

make_environment() {
  local stamp="$root/.venv/installed-pyproject.toml" candidate
  cmp -s "$root/pyproject.toml" "$stamp" && return 0
  if ! "$python" -m pip --version >/dev/null 2>&1; then
    for candidate in python3 python3.13 python3.12 python3.11 ""; do
      [ -n "$candidate" ] || { echo "Python 3.11 or newer is needed." >&2; return 1; }
      "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    "$candidate" -c 'import ensurepip' 2>/dev/null || apt_install "$candidate-venv"
    "$candidate" -m venv "$root/.venv"
  fi
  echo "Installing into .venv." >&2
  # uv takes seconds where pip takes minutes, but it does not read pip's settings.
  { "$python" -m pip install --quiet --disable-pip-version-check uv &&
    "$python" -m uv pip install --quiet --python "$python" --editable "$root[dev]"; } ||
    "$python" -m pip install --quiet --no-compile --editable "$root[dev]"
  cp "$root/pyproject.toml" "$stamp"
}

make_environment
