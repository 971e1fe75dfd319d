"""From a forecast to a speed.

`bounds` turns each limit into the speeds it closes off, `choice` picks among those left,
`steadiness` keeps the advice still, and `reasons` puts it into words.
"""
