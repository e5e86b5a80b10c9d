#!/bin/sh
# `make cross`: builds makeenv-TARGET around npm's Bun for that platform.
# Usage: cross.sh TARGET BUN ARGUMENT...
set -eu

target=$1
bun=$2
shift 2

case $target in
linux-x64 | linux-x64-musl | linux-arm64 | linux-arm64-musl | darwin-x64 | darwin-arm64 | freebsd-x64) ;;
*)
	echo "cross.sh: set TARGET to linux-x64[-musl], linux-arm64[-musl], darwin-x64, darwin-arm64 or freebsd-x64" >&2
	exit 2
	;;
esac

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

package=@oven/bun-$(echo "$target" | sed s/arm64/aarch64/)@$("$bun" --version)
npm pack --loglevel=error --pack-destination "$work" "$package" >/dev/null
tar -C "$work" -xzf "$work"/*.tgz
"$bun" "$@" --target="bun-$target" --compile-executable-path="$work/package/bin/bun" \
	--outfile "makeenv-$target" makeenv.ts
