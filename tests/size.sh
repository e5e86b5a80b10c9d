#!/bin/sh
# Checks the size of the default build. One line that Bun cannot type stops --trim, and adds 15 MB.
set -eu

case $(uname -sm) in
"Linux x86_64") limit=30500000 ;;
"Linux aarch64") limit=33000000 ;;
*) exit 0 ;;
esac

size=$(wc -c <"$1")
if [ "$size" -ge "$limit" ]; then
	echo "$1 has $size bytes, and the limit is $limit; see the header of makeenv.ts" >&2
	exit 1
fi
