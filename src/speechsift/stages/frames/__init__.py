"""The reading and writing of `balance_frames`, in blocks that keep its memory flat.

Jobs decode the input into sorted pieces (`sources`, `spool`). Their merge is cut into blocks and
counted (`blocks`), so nothing depends on how the input was ordered or split. Jobs then draw from
each block (`tables`) and gather its features (`gather`).
"""
