#!/usr/bin/env bash
# Makes FOLDER/python: Debian's Python for aarch64 under qemu-user, with that platform's wheels and
# this tree. It changes nothing outside the folder. PIP is this machine's pip.
set -euo pipefail
mkdir -p "$1"
folder=$(realpath "$1")
root=$folder/root

if [ ! -e "$root/usr/bin/python3" ]; then
    mkdir -p "$folder"/apt/{lists,archives}/partial
    touch "$folder/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64
        -o "Dir::State=$folder/apt" -o "Dir::State::status=$folder/apt/status"
        -o "Dir::Cache=$folder/apt" -o Debug::NoLocking=true)
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libstdc++6 libgomp1
    for package in "$folder"/apt/archives/*.deb; do dpkg-deb -x "$package" "$root"; done
fi

# -0 makes this script sys.executable, so that the processes which Python starts are emulated too.
cat > "$folder/python" <<SCRIPT
#!/bin/sh
export PYTHONHOME="$root/usr" PYTHONPATH="\${PYTHONPATH:+\$PYTHONPATH:}$folder/site"
exec qemu-aarch64 -cpu neoverse-n1 -L "$root" -0 "$folder/python" "$root/usr/bin/python3" "\$@"
SCRIPT
chmod +x "$folder/python"

version=$("$folder/python" -c 'import sys; print(*sys.version_info[:2], sep=".")')
platforms=(--platform manylinux2014_aarch64)
for glibc in $(seq 17 34); do platforms+=(--platform "manylinux_2_${glibc}_aarch64"); done
install=($PIP install --quiet --upgrade --target "$folder/site" --only-binary :all:
    --python-version "$version" "${platforms[@]}")
rm -rf "$folder/wheel" "$folder"/site/dynsweep* build/lib
$PIP wheel --quiet --no-deps --wheel-dir "$folder/wheel" .
wheel=$(echo "$folder"/wheel/*.whl)
if [ -d "$folder/site/numba" ]; then
    "${install[@]}" --no-deps "$wheel"
else
    "${install[@]}" "$wheel[test]"
fi
