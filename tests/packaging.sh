#!/usr/bin/env bash
# Install bladetwin into a clean environment outside the checkout, and use it: packaging.sh wheel|sdist|git
set -euo pipefail
source_dir=$(cd "$(dirname "$0")/.." && pwd)
uv="$source_dir/.venv/bin/uv"
work=$(mktemp -d)
pids=()
trap 'kill "${pids[@]}" 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"

if [ "$1" = git ]; then
    package="git+file://$source_dir"
else
    "$uv" build --quiet "--$1" --out-dir dist "$source_dir"
    package="file://$(ls "$work"/dist/bladetwin-*)"
fi
"$uv" venv --quiet --python "$source_dir/.venv/bin/python" env
sed -n 's/ *\\$//; /==/p' "$source_dir/requirements.lock" > constraints.txt
install() { "$uv" pip install --quiet --python env --constraint constraints.txt "$1 @ $package"; }
install bladetwin
export PATH="$work/env/bin:$PATH:/usr/sbin" XDG_CACHE_HOME="$work/cache"
python -c 'import importlib.util as u; assert not any(map(u.find_spec, ("amqtt", "windIO", "sklearn", "py_wake", "dask", "pandas", "pyarrow")))'

# Permissions do not stop root, so files in place of the cache folders make the install read-only for numba.
find env/lib/*/site-packages/{twin,replay} -type d -name __pycache__ -prune -exec rm -r {} +
find env/lib/*/site-packages/{twin,replay} -type d -exec touch {}/__pycache__ \;
printf 'time,rotor_speed_rpm,power_kw,wind_speed_m_s,rain_mm_h\n2024-01-01,9.3,1810,8,1\n' > scada.csv
bladetwin replay scada.csv --model nrel5mw --out out 2> first.log > /dev/null
bladetwin replay scada.csv --model nrel5mw 2> second.log > /dev/null
grep -q Compiling first.log
test ! -s second.log
test -s out/report.html

farm="$source_dir/../shared/data/scada/la-haute-borne/la-haute-borne-data-2014-2015.csv.gz"
if [ -e "$farm" ] || [ "${CI:-}" = true ]; then
    bladetwin init "$farm" --rotor-diameter-m 82 --hub-height-m 80 < /dev/null > /dev/null
    bladetwin replay "$farm" --out farm > /dev/null
    python -c 'import json; farm = json.load(open("farm/summary.json"))["turbines"].values()
assert [(each["samples"]["read"], len(each["neighbours"])) for each in farm] == [(105_120, 3)] * 4'
    rm twin.toml
    echo "$1: La Haute Borne replays"
fi

port=$(python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
mosquitto -p "$port" 2> /dev/null & pids+=($!)
BLADETWIN_MQTT__URL="mqtt://127.0.0.1:$port" bladetwin run --model nrel5mw 2> run.log & pids+=($!)
timeout 90 sh -c 'until grep -q "Connected to the broker" run.log; do sleep 0.2; done'
kill "${pids[1]}"
wait "${pids[1]}"

status=0
bladetwin demo 2> demo.log || status=$?
test "$status" = 2
grep -q 'the "demo" extra' demo.log
install 'bladetwin[demo]'
bladetwin demo > /dev/null 2>&1
test -s demo-out/report.html
install 'bladetwin[pandas]'
python -c 'import bladetwin, pandas; done = bladetwin.replay(pandas.read_csv("scada.csv"), model="nrel5mw")
assert len(done.results.to_pandas()) == len(done.turbines.to_pandas()) == 1'
echo "$1: replay, run, demo and pandas work"
