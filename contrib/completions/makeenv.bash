# bash completion for makeenv: whatever function completes make.

if ! complete -p make &>/dev/null; then
	if declare -F _comp_load >/dev/null; then
		_comp_load make # bash-completion 2.12 and later
	else
		__load_completion make
	fi
fi

_makeenv_spec=$(complete -p make 2>/dev/null) && eval "${_makeenv_spec% make} makeenv"
unset _makeenv_spec
