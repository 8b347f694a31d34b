# What ./run needs on a fresh machine. Nothing here needs root, and only .venv is written without it.

say() { echo "setup: $*" >&2; }

# The distribution's build of the same version, if there is one. It is optimised, and one from pyenv seldom is.
distribution_python() {
  local own
  own=/usr/bin/python$("$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
  "$own" -c 'import sqlite3, ssl, venv' 2>/dev/null && echo "$own" || echo "$1"
}

find_python() {
  local python
  for python in "${PYTHON:-python3}" python3.13 python3.12 python3.11; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      [[ -n ${PYTHON:-} ]] && echo "$python" || distribution_python "$python"
      return
    fi
  done
  say "Berthwatch needs Python 3.11 or later. Install it, or name it in PYTHON."
  return 1
}

# Unpacks Debian packages, and those they need that are not installed, under a folder.
unpack_debian_packages() {
  local folder=$1 file
  shift
  mkdir -p "$folder"/apt/{lists,archives}/partial
  local apt=(apt-get -qq -o "Dir::State::Lists=$folder/apt/lists" -o "Dir::Cache=$folder/apt" -o Debug::NoLocking=1
    -o "APT::Sandbox::User=$(id -un)")
  "${apt[@]}" update >&2 || true
  "${apt[@]}" install --yes --download-only --no-install-recommends "$@" >&2 || return
  for file in "$folder"/apt/archives/*.deb; do dpkg-deb --extract "$file" "$folder" || return; done
  rm -r "$folder/apt"
}

install_uv() {
  local python=$1 wheel
  if "$python" -m venv --clear "$root/.venv" >/dev/null 2>&1; then
    "$bin/pip" install --quiet --disable-pip-version-check uv
    return
  fi
  # Debian and Ubuntu ship Python without the part that puts pip into a new environment.
  "$python" -m venv --clear --without-pip "$root/.venv"
  wheel=$(compgen -G "/usr/share/python-wheels/pip-*.whl") || {
    unpack_debian_packages "$root/.venv/pip" python3-pip-whl
    wheel=$(compgen -G "$root/.venv/pip/usr/share/python-wheels/pip-*.whl")
  }
  "$bin/python" "$wheel/pip" install --quiet --disable-pip-version-check uv
}

install_python_packages() {
  local stamp=$root/.venv/installed wanted python
  wanted="$root $(cat "$root/requirements.lock" "$root/pyproject.toml" | cksum)"
  [[ -f $stamp && $(<"$stamp") == "$wanted" ]] && return
  say "installing the locked packages into .venv"
  if [[ ! -x $bin/uv ]]; then
    python=$(find_python)
    install_uv "$python"
  fi
  # The system's certificates let this work behind a port's proxy.
  UV_SYSTEM_CERTS=1 "$bin/uv" pip install --quiet --compile-bytecode --python "$bin/python" \
    --requirements "$root/requirements.lock" --editable "$root"
  echo "$wanted" >"$stamp"
}

# Lets this shell's children find the programs, libraries and fonts unpacked under a folder.
use_unpacked() {
  local folder=$1 libraries program
  [[ -d $folder/usr ]] || return 0
  libraries=lib/$(uname -m)-linux-gnu
  mkdir -p "$folder/programs"
  for program in lib/chromium/chromium sbin/mosquitto bin/mosquitto_passwd bin/openssl bin/mbpoll \
    sbin/nats-server sbin/nginx; do
    [[ ! -x $folder/usr/$program ]] || ln -sf "$folder/usr/$program" "$folder/programs/"
  done
  for program in "$folder"/usr/lib/postgresql/*/bin/postgres; do
    [[ ! -x $program ]] || ln -sf "$program" "$folder/programs/"
  done
  [[ :$PATH: != *:$folder/programs:* ]] || return 0
  export PATH=$PATH:$folder/programs
  export LD_LIBRARY_PATH=$folder/usr/$libraries:$folder/usr/$libraries/pulseaudio:$folder/$libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
  if [[ ! -f /etc/fonts/fonts.conf ]]; then
    export FONTCONFIG_FILE=$folder/fonts.conf
    echo "<fontconfig><dir>$folder/usr/share/fonts</dir><cachedir>$folder/font-cache</cachedir>
      <include>$folder/usr/share/fontconfig/conf.avail/60-latin.conf</include></fontconfig>" >"$FONTCONFIG_FILE"
  fi
}

# Unpacks a Debian package into .venv, and tries only once. Installing it would start a service of the system.
unpack_once() {
  local folder=$root/.venv/debian package=$1
  [[ ! -e $folder/tried-$package ]] && command -v apt-get >/dev/null || return 0
  say "unpacking Debian's $package into .venv"
  unpack_debian_packages "$folder" "$package" || say "could not get $package; going on without it"
  rm -rf "$folder/apt"
  touch "$folder/tried-$package"
  use_unpacked "$folder"
}

# The distribution's PostgreSQL and broker. Where they cannot be had, Berthwatch uses the copies in wheels.
install_servers() {
  PATH=$PATH:/usr/sbin
  use_unpacked "$root/.venv/debian"
  if ! command -v postgres >/dev/null && ! compgen -G "/usr/lib/postgresql/*/bin/postgres" >/dev/null; then
    [[ ! -e /usr/share/zoneinfo/UTC ]] || unpack_once postgresql # which reads the system's time zones
  fi
  type -ap nats-server | grep -vxF "$bin/nats-server" >/dev/null || unpack_once nats-server
}

# The tests use nginx, a font, Chromium, Mosquitto and mbpoll. Without root, their packages are unpacked into .venv.
install_test_programs() {
  local folder=$root/.venv/debian missing=() program
  install_servers
  command -v nginx >/dev/null || unpack_once nginx
  [[ -d /usr/share/fonts/truetype/wqy ]] || unpack_once fonts-wqy-microhei
  for program in chromium mosquitto openssl mbpoll; do command -v "$program" >/dev/null || missing+=("$program"); done
  ((${#missing[@]})) || return 0
  say "installing ${missing[*]}"
  missing+=(libatomic1) # for the browser's driver
  if command -v apt-get >/dev/null; then
    if ((EUID == 0)); then
      apt-get -qq update || true # one unreachable source must not stop the others
      DEBIAN_FRONTEND=noninteractive apt-get -qq install --yes --no-install-recommends "${missing[@]}" >/dev/null && return
    elif unpack_debian_packages "$folder" "${missing[@]}"; then
      use_unpacked "$folder"
      return
    fi
  fi
  say "could not install them; the tests that need them are skipped"
  [[ -z ${CI:-} ]]
}
