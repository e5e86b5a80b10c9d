.POSIX:

PREFIX = /usr/local
BINDIR = $(PREFIX)/bin
DATADIR = $(PREFIX)/share
MANDIR = $(DATADIR)/man
BASHCOMPDIR = $(DATADIR)/bash-completion/completions
ZSHCOMPDIR = $(DATADIR)/zsh/site-functions
FISHCOMPDIR = $(DATADIR)/fish/vendor_completions.d
INSTALL = install

# With any other BUN than this one, building fetches nothing.
NPM_BUN = node_modules/.bin/bun
BUN = $(NPM_BUN)
# An empty BUNFLAGS gives Bun's plain mode: nothing experimental, but larger and slower.
# The last flag takes out Bun's interpreter, which only a build with --aot can do without.
NATIVEFLAGS = --aot --trim --trim-without=Interpreter,BuiltinSourceText
BUNFLAGS = $(NATIVEFLAGS)
CROSSFLAGS = --trim --bytecode --format=esm

# What "make check" runs, and the path of a GNU make to test in place of the system's.
SUITE = makeenv.test.ts
GNU_MAKE =

# In every mode: else a .env or bunfig.toml in the user's directory would act on makeenv.
COMPILE = build --compile --no-compile-autoload-dotenv --no-compile-autoload-bunfig
PACKAGES = node_modules/.package-lock.json
TEST = "$(BUN)" test --only-failures --timeout 600000
GET_BUN = test "$(BUN)" != $(NPM_BUN) || $(MAKE) -s $(PACKAGES)

all: makeenv

makeenv: makeenv.ts package-lock.json
	@$(GET_BUN)
	"$(BUN)" $(COMPILE) $(BUNFLAGS) --outfile $@ makeenv.ts

$(PACKAGES): package-lock.json
	npm ci --include=dev

install: makeenv
	$(INSTALL) -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(MANDIR)/man1" "$(DESTDIR)$(MANDIR)/man5" \
		"$(DESTDIR)$(BASHCOMPDIR)" "$(DESTDIR)$(ZSHCOMPDIR)" "$(DESTDIR)$(FISHCOMPDIR)"
	$(INSTALL) -m 755 makeenv "$(DESTDIR)$(BINDIR)/makeenv"
	$(INSTALL) -m 644 makeenv.1 "$(DESTDIR)$(MANDIR)/man1/makeenv.1"
	$(INSTALL) -m 644 makeenv.5 "$(DESTDIR)$(MANDIR)/man5/makeenv.5"
	$(INSTALL) -m 644 contrib/completions/makeenv.bash "$(DESTDIR)$(BASHCOMPDIR)/makeenv"
	$(INSTALL) -m 644 contrib/completions/makeenv.zsh "$(DESTDIR)$(ZSHCOMPDIR)/_makeenv"
	$(INSTALL) -m 644 contrib/completions/makeenv.fish "$(DESTDIR)$(FISHCOMPDIR)/makeenv.fish"
	@test -n "$(DESTDIR)" || echo ":$$PATH:" | grep -qF ":$(BINDIR):" || \
		printf "Add this to your shell's start-up file:\n  %s\n" "export PATH=\"$(BINDIR):\$$PATH\""
	@test -n "$(DESTDIR)" || ! command -v zsh >/dev/null || zsh -fc 'print -l $$fpath' | grep -qxF "$(ZSHCOMPDIR)" || \
		printf "For Tab in zsh, add this to .zshrc, above compinit:\n  %s\n" "fpath=(\"$(ZSHCOMPDIR)\" \$$fpath)"

uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/makeenv" \
		"$(DESTDIR)$(MANDIR)/man1/makeenv.1" "$(DESTDIR)$(MANDIR)/man5/makeenv.5" \
		"$(DESTDIR)$(BASHCOMPDIR)/makeenv" "$(DESTDIR)$(ZSHCOMPDIR)/_makeenv" \
		"$(DESTDIR)$(FISHCOMPDIR)/makeenv.fish"

check: makeenv $(PACKAGES)
	test "$(BUN) $(BUNFLAGS)" != "$(NPM_BUN) $(NATIVEFLAGS)" || sh tests/size.sh makeenv
	GNU_MAKE="$(GNU_MAKE)" $(TEST) "./$(SUITE)"

installcheck:
	sh tests/installcheck.sh "$(DESTDIR)$(BINDIR)/makeenv"

distcheck: makeenv $(PACKAGES)
	CASES=$${CASES:-1000} $(TEST) --test-name-pattern property: ./makeenv.test.ts
	GNU_MAKE= $(TEST) ./tests/slow/*.test.ts

lint: $(PACKAGES)
	node_modules/.bin/biome ci --error-on-warnings
	node_modules/.bin/tsc
	mandoc -Tlint -Wwarning makeenv.1 makeenv.5

bench: makeenv
	@$(GET_BUN)
	"$(BUN)" tools/bench.ts

cross:
	@$(GET_BUN)
	sh tools/cross.sh "$(TARGET)" "$(BUN)" $(COMPILE) $(CROSSFLAGS)

dist:
	sh tools/dist.sh

deb:
	@$(GET_BUN)
	sh contrib/build-deb.sh "$(BUN)"

clean:
	rm -f makeenv makeenv-*.tar.gz makeenv-*.tgz makeenv-*-x64* makeenv-*-arm64* makeenv_*.deb

# Two targets could otherwise run npm at once.
.NOTPARALLEL:
.PHONY: all install uninstall check installcheck distcheck lint bench cross dist deb clean
