"""The station loop of the paper's model for `simulate`: every station's slot in one kernel.

An agent does the same on plain numbers, in control/station/sending, as it has no Numba. That code
explains the method, and the tests hold this to it by digest.
"""
