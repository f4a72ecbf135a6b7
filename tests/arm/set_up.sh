#!/bin/sh
# Unpack Debian's Python for aarch64, qemu and trom's dependencies into the folder $1, and write
# $1/python, which runs them. It needs apt and uv, but no root, and leaves the system as it is.
set -eu
mkdir -p "$1"
home=$(cd "$1" && pwd)

# apt gets a state of its own, in which nothing is installed, so it fetches every dependency too.
unpack() {
    architecture=$1
    shift
    state=$home/apt/$architecture
    mkdir -p "$state/lists/partial" "$state/archives/partial"
    touch "$state/status"
    cat > "$state/apt.conf" <<END
APT::Architecture "$architecture";
#clear APT::Architectures;
APT::Architectures { "$architecture"; };
APT::Install-Recommends false;
Dir::Cache "$state";
Dir::State::Lists "$state/lists";
Dir::State::status "$state/status";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END
    apt-get -c "$state/apt.conf" -qq update
    apt-get -c "$state/apt.conf" -qq install --download-only "$@"
    for package in "$state"/archives/*.deb; do
        dpkg-deb --extract "$package" "$home/$architecture"
    done
}
host=$(dpkg --print-architecture)
unpack arm64 python3 libstdc++6
unpack "$host" qemu-user-static
rm -r "$home/apt"

# Neoverse N1 is the processor of many ARM servers.
cat > "$home/python" <<END
#!/bin/sh
PYTHONPATH="$PWD/src:$home/packages" NUMBA_CACHE_DIR="$home/kernels" \\
    exec "$home/$host/usr/bin/qemu-aarch64-static" -cpu neoverse-n1 -L "$home/arm64" \\
    "$home/arm64/usr/bin/python3" "\$@"
END
chmod +x "$home/python"

version=$("$home/python" -c 'import sysconfig; print(sysconfig.get_python_version())')
uv pip install --quiet --target "$home/packages" --only-binary :all: \
    --python-platform aarch64-manylinux_2_28 --python-version "$version" \
    --requirements pyproject.toml --constraints requirements.txt
