# fish completion for makeenv: that of make.
complete --command makeenv --wraps make
