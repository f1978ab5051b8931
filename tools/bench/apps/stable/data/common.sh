# shellcheck shell=bash
# Shared by the programs that run on this system: takes the manifest, installs packages, makes a scratch folder.
#
#   APPS_WORK      where npm packages and shader caches go     APPS_COLD=1   start with empty shader caches
#   APPS_KEEP      a folder that gets the logs and pictures    APPS_BLESS=1  write the reference picture
#   APPS_WRAP      a prefix for the program: "perf record"     APPS_TIMEOUT  the seconds allowed (default 180)
set -u -o pipefail
NAME=${0##*/}
DATA=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
if [ $# -ne 1 ] || [ ! -f "$1" ]; then
    echo "usage: $NAME DRIVER_MANIFEST" >&2
    exit 2
fi
ICD=$(realpath -s "$1")
APPS=$(realpath -m "${APPS_WORK:-${TMPDIR:-/tmp}/inlay-apps}")
KEEP=${APPS_KEEP:+$(realpath -m "$APPS_KEEP")}
mkdir -p "$APPS" || exit 1
RUN=$(mktemp -d "$APPS/run.XXXXXX") || exit 1
cd "$RUN" || exit 1
LOG=$RUN/log
: >"$LOG"

cleanup() {
    local job
    for job in $(jobs -pr); do kill "$job" 2>/dev/null; done
    wait
    [ -z "$KEEP" ] || { mkdir -p "$KEEP"; cp "$RUN"/{*log,out.*} "$KEEP" 2>/dev/null; }
    cd / && rm -rf "$RUN"
}
trap cleanup EXIT
trap 'exit 1' INT TERM

fail() {
    tail -n 12 "$LOG" | cut -c1-240 | sed 's/^/  | /' >&2
    echo "FAIL $NAME: $*"
    exit 1
}

# need PACKAGE...: Debian packages.
need() {
    local package missing=()
    for package in vulkan-tools "$@"; do
        [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    local install=("${apt[@]}" install -y --no-install-recommends "${missing[@]}")
    { "${install[@]}" || { "${apt[@]}" update; "${install[@]}"; }; } >"$LOG" 2>&1 </dev/null ||
        fail "cannot install ${missing[*]}"
}

# need_npm FOLDER PACKAGE@VERSION...: into $APPS/FOLDER/node_modules.
need_npm() {
    local prefix=$APPS/$1 package missing=()
    shift
    command -v npm >/dev/null || need nodejs npm
    for package; do
        grep -qs "\"version\": *\"${package##*@}\"" "$prefix/node_modules/${package%@*}/package.json" ||
            missing+=("$package")
    done
    [ ${#missing[@]} -eq 0 ] || npm install --prefix "$prefix" -E --ignore-scripts --no-audit --no-fund \
        "${missing[@]}" >"$LOG" 2>&1 </dev/null || fail "cannot install ${missing[*]}"
}

# Leaves the loader only the named driver, and sets DEVICE to its name.
begin() {
    unset DISPLAY WAYLAND_DISPLAY VK_ADD_DRIVER_FILES XDG_CONFIG_HOME XDG_CACHE_HOME XDG_DATA_HOME
    local cache
    cache=$APPS/cache/$(cksum <<<"$ICD" | cut -d' ' -f1)/$NAME
    [ -z "${APPS_COLD:-}" ] || rm -rf "$cache"
    (umask 077; mkdir -p "$cache")
    export VK_ICD_FILENAMES=$ICD VK_DRIVER_FILES=$ICD NODEVICE_SELECT=1 INLAY_CACHE=$cache/inlay \
        MESA_SHADER_CACHE_DIR=$cache/mesa HOME=$RUN TMPDIR=$RUN XDG_RUNTIME_DIR=$RUN LC_ALL=C.UTF-8
    ulimit -S -c 0
    DEVICE=$(vulkaninfo --summary 2>"$LOG" | sed -n 's/^\s*deviceName\s*= //p' | head -n 1)
    [ -n "$DEVICE" ] || fail "the manifest gives no Vulkan device"
}

# run COMMAND...: the output goes to $LOG; prints wall and CPU time.
run() {
    local TIMEFORMAT="process: wall %1R s, user %1U s, sys %1S s" wrapper
    read -ra wrapper <<<"${APPS_WRAP:-}"
    { time timeout -k 3 "${APPS_TIMEOUT:-180}" "${wrapper[@]}" "$@" >"$LOG" 2>&1 </dev/null; } 2>&1 ||
        fail "${1##*/} exited with status $?"
}

# used PREFIX: requires the device's name after it in the program's output.
used() { grep -aqF -- "$1${DEVICE//,/}" <(tr -d , <"$LOG") || fail "did not run on $DEVICE"; }

# Dawn reports the device's name in lower case, with dashes for everything else.
dawn_used() {
    local adapter
    adapter=$(sed -E 's/[^a-z0-9]+/-/g; s/^-|-$//g' <<<"${DEVICE,,}")
    grep -Eq "^ADAPTER -?$adapter-?$" "$LOG" || fail "did not run on $DEVICE"
}

xserver() {
    Xvfb -displayfd 3 -screen 0 1280x720x24 -nolisten tcp -noreset 3>display >xvfb.log 2>&1 &
    for _ in $(seq 100); do
        [ -s display ] && break
        sleep 0.1
    done
    [ -s display ] || fail "Xvfb did not start"
    DISPLAY=:$(<display)
    export DISPLAY
}

# picture FILE [TOLERANCE]: compares it with data/NAME.ref.
picture() { /usr/bin/python3 "$DATA/mean_colours.py" "$1" "$DATA/$NAME.ref" "${2:-3}" || fail "wrong picture"; }

# The program's "RESULT ms" line becomes the last line.
finish() {
    local ms
    ms=$(sed -n 's/^RESULT //p' "$LOG")
    [ -n "$ms" ] || fail "no result"
    grep -a '^INFO ' "$LOG"
    echo "$NAME steady_ms=$ms"
}
