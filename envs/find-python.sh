#!/bin/sh
# Print the first of the given Pythons that requirements.lock has wheels for, or say what is wrong.
fits='
import importlib.util, platform, sys
if not (3, 11) <= sys.version_info[:2] <= (3, 13):
    sys.exit("is " + platform.python_version() + ", but 3.11, 3.12 or 3.13 is needed")
if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
    sys.exit("is built for Intel Macs, for which numba has no wheels; Apple Silicon needs an arm64 Python")
if not importlib.util.find_spec("ensurepip"):
    sys.exit("cannot make environments; on Debian and Ubuntu, install python3-venv")
'
problems=
for python in "$@"; do
  command -v "$python" >/dev/null || continue
  problem=$("$python" -c "$fits" 2>&1) && printf '%s\n' "$python" && exit 0
  problems="$problems $python $problem."
done
printf '%s\n' "Error: no usable Python among $*.$problems Name one with: make PYTHON=/path/to/python3.13" >&2
exit 1
