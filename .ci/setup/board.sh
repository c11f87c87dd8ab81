# KiCad's symbols, for the reference circuit's rule check.
if [ ! -e /usr/share/kicad/symbols/Device.kicad_sym ]; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get -o DPkg::Lock::Timeout=600 update -q
    $as_root apt-get -o DPkg::Lock::Timeout=600 install -y -q --no-install-recommends kicad-symbols
fi
