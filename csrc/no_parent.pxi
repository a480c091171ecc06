# In place of a cell's parent: it begins a queue, or it is a suspect's and lies in no queue.
cdef enum:
    BEGINS = -1
    ALONE = -2
