# shellcheck shell=sh
# Shared by the clients that run in the Debian sid root. A client sets `packages` and then sources this file, which
# starts it again inside the root, with only the named driver visible and with every cache empty.
#
# CLIENT_OUT: the folder for logs, pictures and caches. By default a temporary one, which is removed after a success.
# CLIENT_TIMEOUT: the seconds allowed for each run (default 300).
set -eu
name=${0##*/}
here=$(cd "$(dirname "$0")" && pwd)
data=$here/data

fail() {
    echo "$name FAIL: $* (logs: ${out:-none})" >&2
    exit 1
}

if [ -z "${CLIENT_INSIDE:-}" ]; then
    [ $# -eq 1 ] || { echo "usage: $name DRIVER_MANIFEST" >&2; exit 2; }
    manifest=$(realpath -ms "$1")
    share=$here
    case $manifest in
    /usr/*) ;; # One of the root's own drivers.
    *)
        [ -f "$manifest" ] || fail "no such manifest: $manifest"
        share="$share $(dirname "$(dirname "$manifest")")"
        ;;
    esac
    if [ -n "${CLIENT_OUT:-}" ]; then
        mkdir -p "$CLIENT_OUT"
        out=$(realpath "$(mktemp -d "$CLIENT_OUT/$name.XXXXXX")")
    else
        out=$(mktemp -d)
    fi
    cd "$out"
    CLIENT_INSIDE=1 SID_SHARE="$share ${SID_SHARE:-}" "$here/../../sid/enter" \
        --with "mesa-vulkan-drivers vulkan-tools xvfb python3 time ${packages:?}" "$here/$name" "$manifest"
    [ -n "${CLIENT_OUT:-}" ] || rm -rf "$out"
    exit 0
fi

out=$PWD
[ -f "$1" ] || fail "no such manifest in the root: $1"
unset DISPLAY WAYLAND_DISPLAY
export VK_DRIVER_FILES="$1" VK_ICD_FILENAMES="$1" NODEVICE_SELECT=1 LC_ALL=C.UTF-8 PYTHONDONTWRITEBYTECODE=1
export HOME="$out/home" XDG_RUNTIME_DIR="$out/run" DBUS_SESSION_BUS_ADDRESS=disabled:
export XDG_CACHE_HOME="$HOME/cache" XDG_DATA_HOME="$HOME/data" XDG_CONFIG_HOME="$HOME/config"
export INLAY_CACHE="$HOME/inlay" MESA_SHADER_CACHE_DIR="$HOME/mesa"
mkdir -m 700 "$XDG_RUNTIME_DIR"

empty_caches() {
    rm -rf "${out:?}/home"
    mkdir -m 700 "$HOME" "$XDG_CACHE_HOME" "$XDG_DATA_HOME" "$XDG_CONFIG_HOME"
}

# Starts an X server on a free display, until the script ends. Its screen is the file Xvfb_screen0.
xserver() {
    mkfifo display
    Xvfb -displayfd 3 -nolisten tcp -noreset -nocursor -screen 0 1280x720x24 -fbdir "$out" \
        3>display >xvfb.log 2>&1 &
    server=$!
    trap 'kill $server; wait $server || :' EXIT
    trap 'exit 1' INT TERM
    read -r number <display || fail "Xvfb did not start"
    export DISPLAY=":$number"
}

# run LABEL COMMAND...: the output goes to $log, and the seconds taken to $wall.
# The command finds the time of its start in CLIENT_START.
run() {
    label=$1
    log=$out/$1.log
    shift
    status=0
    CLIENT_START=$(date +%s.%N) /usr/bin/time -o "$label.time" -f '%e %U %S %M' \
        timeout "${CLIENT_TIMEOUT:-300}" "$@" >"$log" 2>&1 || status=$?
    [ $status -eq 0 ] || { tail -n 15 "$log" >&2; fail "the $label run ended with status $status"; }
    read -r wall user system memory <"$label.time"
    echo "$label: wall_s=$wall user_s=$user system_s=$system peak_mib=$((memory / 1024))"
}

# The last value that the client printed as KEY=VALUE.
value() { grep -o "\\b$1=[0-9.]*" "$log" | tail -n 1 | cut -d= -f2 | grep . || fail "no $1 in the output"; }

# Requires a line of the client's output that has both the pattern and the name of the manifest's device.
used() { grep -e "$1" "$log" | grep -qF "$device" || fail "the output does not name the device $device"; }

# picture FILE: compares it with the coarse reference data/NAME.grid.
picture() { python3 "$data/picture.py" "$1" "$data/$name.grid" || fail "$1 is not the expected picture"; }

# await_picture PROCESS: waits until the X server's screen shows the expected picture, and ends the process.
await_picture() {
    tries=30
    until cp Xvfb_screen0 screen.xwd && python3 "$data/picture.py" screen.xwd "$data/$name.grid" >picture.log; do
        tries=$((tries - 1))
        [ $tries -gt 0 ] || break
        kill -0 "$1" || break
        sleep 0.5
    done
    kill "$1" || :
    wait "$1" 2>/dev/null || :
    picture screen.xwd
}

result() { echo "$name steady_ms=$1 cold_s=$2"; }

# The result of a client that prints its own times.
printed_result() {
    grep -E '^(first_s|frame_ms)=' "$log"
    steady=$(value frame_ms)
    cold=$(value first_s)
    result "$steady" "$cold"
}

# The geometric mean of the frame times of six scenes.
mean_of_scenes() {
    grep FrameTime "$log" >&2
    sed -n 's/.*FrameTime: //p' "$log" | awk '{ sum += log($1) } END { if (NR == 6) printf "%.2f", exp(sum / NR) }' |
        grep . || fail "not all six scenes ran"
}

empty_caches
device=$(vulkaninfo --summary 2>vulkaninfo.log | sed -n 's/^[[:space:]]*deviceName *= //p')
[ -n "$device" ] || fail "the manifest gives no device"
echo "device: $device"
empty_caches
