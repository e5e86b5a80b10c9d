#compdef makeenv

# Complete the line as make's. Its completion tells GNU make from others by
# running the first word with a bare -f, which makeenv would refuse.
words[1]=make
_normal
