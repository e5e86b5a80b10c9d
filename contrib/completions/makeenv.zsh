#compdef makeenv

# Complete the line as make's.
words[1]=make
_normal
