#!/bin/sh
# `make installcheck`: checks what depends on the system, with only its make and standard utilities.
# Usage: installcheck.sh BINARY
set -u

if [ $# -ne 1 ] || [ ! -f "$1" ] || [ ! -x "$1" ]; then
	echo "installcheck.sh: no program at '${1-}'; give the path of a makeenv binary" >&2
	exit 2
fi
case $1 in
/*) BINARY=$1 ;;
*) BINARY=$PWD/$1 ;;
esac
export BINARY LC_ALL=C

# shellcheck disable=SC2046
unset CDPATH GNUMAKEFLAGS MFLAGS FIRST SECOND $(env | sed -n 's/^\(MAKE[A-Z_]*\)=.*/\1/p')

# A makeenv that took itself for make would loop for ever.
# shellcheck disable=SC3045
ulimit -t 20 2>/dev/null

umask 077
work=${TMPDIR:-/tmp}/makeenv-check.$$
mkdir "$work" || exit 2
work=$(cd "$work" && pwd)
trap 'rm -rf "$work"' EXIT
trap 'exit 2' HUP INT PIPE TERM

cat >"$work/Makefile" <<'EOF'
show:
	@echo "[$$FIRST] [$$SECOND]"
descriptor:
	@cat <&9
signal:
	@sh -c 'kill -s PIPE $$$$; echo ignored' || echo done
.MAKE: nested
nested:
	+@"$$BINARY" left right
left right:
	@: >$@.began; for try in 1 2 3; do test -f left.began && test -f right.began && exit; sleep 1; done; false
EOF

passed=0
failed=0
skipped=0

# Usage: check TITLE OUTPUT <COMMANDS. The commands run in a new directory that holds the makefile.
check() {
	commands=$(cat)
	directory=$work/$((passed + failed))
	got=$(mkdir "$directory" && cd "$directory" && cp ../Makefile . && eval "$commands" 2>&1 </dev/null)
	if [ "$got" = "$2" ]; then
		passed=$((passed + 1))
	else
		failed=$((failed + 1))
		printf 'FAILED: %s\n  expected: %s\n  got:      %s\n' "$1" "$2" "$got"
	fi
}

check 'arguments with blanks and UTF-8' '[a  b] [é 日]' <<'EOF'
"$BINARY" 'FIRST=a  b' 'SECOND=é 日'
EOF

check 'the environment, with one variable changed' '[é  b] [new]' <<'EOF'
echo 'export SECOND = new' >.makeenv
FIRST='é  b' SECOND=old "$BINARY"
EOF

check "make's status" 42 <<'EOF'
MAKEENV_MAKE=sh "$BINARY" -c 'exit 42'
echo $?
EOF

check "makeenv's own status, for a .makeenv that is a directory" 125 <<'EOF'
mkdir .makeenv
"$BINARY" >/dev/null 2>&1
echo $?
EOF

check "a file, and this system's file" '[all] [here]' <<'EOF'
echo 'FIRST = all' >.makeenv
echo 'SECOND = here' >".makeenv.on-$(uname -s | tr '[:upper:]' '[:lower:]')"
"$BINARY"
EOF

check 'the list of profiles' 'asan, ci' <<'EOF'
touch .makeenv .makeenv.ci .makeenv.asan
"$BINARY" MAKEENV_PROFILE=none 2>&1 | sed 's/.*the profiles here are //'
EOF

check 'a dotenv file' '[a b] []' <<'EOF'
echo 'MAKEENV_DOTENV = .env' >.makeenv
echo 'FIRST="a b"' >.env
"$BINARY"
EOF

# The second is the form that <(command) has.
for pipe in /dev/stdin /dev/fd/0; do
	check "a dotenv file from the pipe $pipe" '[piped] []' <<'EOF'
echo FIRST=piped | MAKEENV_DOTENV=$pipe "$BINARY"
EOF
done

check 'the search, with -C' '[above] []' <<'EOF'
mkdir -p project/lib && mv Makefile project/lib
echo 'FIRST = above' >project/.makeenv
MAKEENV_SEARCH=1 "$BINARY" -C project/lib | grep -v ' directory '
EOF

check 'a link named make' '[linked] []' <<'EOF'
mkdir bin && ln -s "$BINARY" bin/make
echo 'FIRST = linked' >.makeenv
env PATH="$PWD/bin:$PATH" make
EOF

check 'an open descriptor' inherited <<'EOF'
echo inherited >input
"$BINARY" descriptor 9<input
EOF

# pdpmake takes -j, but has no job pool.
if (cd "$work" && make -j2 left right) >/dev/null 2>&1 </dev/null; then
	check 'a nested run keeps the job pool' 'two jobs at once' <<'EOF'
echo -j2 >.makeenv
"$BINARY" nested >/dev/null && echo 'two jobs at once'
EOF
else
	skipped=$((skipped + 1))
	echo 'skipped: a nested run keeps the job pool, since this make runs one job at a time'
fi

check 'SIGPIPE ends a command in a recipe' 'done' <<'EOF'
"$BINARY" signal 2>/dev/null
EOF

totals="$passed passed, $failed failed"
test "$skipped" -eq 0 || totals="$totals, $skipped skipped"
echo "$totals"
test "$failed" -eq 0
