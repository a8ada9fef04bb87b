"""`explain`: `shrinking` makes an input smaller, `stretch` shows how its ratio grows, and `command` has the result.

`failure` has the explanation of a finding or a stall, which is small already.
"""
