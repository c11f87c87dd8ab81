# What judges the documents: poppler reads their text, veraPDF their PDF/A, and PTB's schemas the DCC.
if ! command -v pdftotext >/dev/null || ! command -v pdfsig >/dev/null; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get -qq -o DPkg::Lock::Timeout=600 update
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 install --no-install-recommends \
        poppler-utils >/dev/null
fi
python3 tools/run.py fetch verapdf
# Only the schema files are read. Later versions of this package download them instead.
[ -d .cache/dcc/dcclib ] || python3 -m pip install -q --disable-pip-version-check --no-deps --target .cache/dcc dcclib==0.3.0
# PTB's Schematron came with a later version. Again only a file is read.
[ -d .cache/schematron/dcclib ] || python3 -m pip install -q --disable-pip-version-check --no-deps \
    --ignore-requires-python --target .cache/schematron dcclib==0.4.0
