"""The public functions that take a result further: to a figure, to files, to matrices and fields.

``import funbo_engine`` loads these modules, so each imports matplotlib and the writers only once it
is called.
"""
